use super::*;
use crate::station::script::Script;

const CAP: &str = include_str!("../../tests/fixtures/test-day.cap");
const GERMAN: &str = "TEST ONLY. Übung für Köln. Es besteht keine Gefahr.";
const ENGLISH: &str = "TEST ONLY. Fire & rescue drill. There is no danger.";

fn cap(bytes: impl AsRef<[u8]>) -> Expectation {
    Expectation::from_cap("test.cap", bytes.as_ref(), &[]).unwrap()
}

/// An alert with a block for each of `infos`.
fn with_infos(infos: &[&str]) -> Expectation {
    let blocks = infos.iter().map(|info| format!("<info>{info}</info>"));
    cap(format!("<alert>{}</alert>", list(blocks, "")))
}

fn typed(what: &str) -> Expectation {
    Expectation::load(what, &[]).unwrap()
}

/// How a text under identifier 4371 compares with the first that is expected.
fn likeness(expectation: &Expectation, heard: &str) -> String {
    match &expectation.compare(4371, Some(heard))[0] {
        Likeness::Same => "same".to_owned(),
        Likeness::Differs(difference) => difference.to_string(),
        Likeness::Other => "other".to_owned(),
    }
}

fn time(text: &str) -> Timestamp {
    format!("2026-09-10T{text}Z").parse().unwrap()
}

#[test]
fn a_cap_file_gives_its_texts_and_its_window() {
    let expectation = cap(CAP);
    let texts: Vec<_> =
        expectation.texts.iter().map(|it| (it.language.as_deref(), it.text())).collect();
    assert_eq!(texts, [(Some("de-DE"), Some(GERMAN)), (Some("en-GB"), Some(ENGLISH))]);
    assert_eq!(expectation.sent, Some(time("09:00:00")));
    let times = ["08:59:54", "08:59:55", "09:45:00", "09:45:01"];
    assert_eq!(times.map(|it| expectation.covers(time(it))), [false, true, true, false]);

    let expires = "<expires>2026-09-10T11:45:00+02:00</expires>";
    let open = cap(CAP.replacen(expires, "<effective>2026-09-10T08:30:00Z</effective>", 1));
    assert_eq!((open.from, open.until), (Some(time("08:30:00")), None));
}

#[test]
fn languages_narrow_a_file_and_repeated_blocks_count_once() {
    let narrowed = |language: &str| Expectation::from_cap("", CAP.as_bytes(), &[language.into()]);
    for language in ["en", "EN-gb"] {
        assert_eq!(narrowed(language).unwrap().texts, cap(CAP).texts[1..]);
    }
    assert!(narrowed("en-US").unwrap_err().to_string().contains("one of de-DE, en-GB"));
    assert_eq!(with_infos(&["<headline>A</headline>"; 3]).texts.len(), 1);
}

#[test]
fn any_part_or_row_of_parts_is_the_text() {
    let expectation = cap(CAP);
    for heard in [
        GERMAN,
        "Probewarnung",
        "Bitte  nicht\r\nanrufen. ",
        &format!("Probewarnung: {GERMAN} Bitte nicht anrufen."),
        &format!("Bitte nicht anrufen. - Probewarnung\n{GERMAN}"),
    ] {
        assert_eq!(likeness(&expectation, heard), "same", "{heard}");
    }
    for name in ["CMAMtext", "CMAMlongtext", "layer:SOREM:2.0:WirelessText", "BLOCKCHANNEL"] {
        let parameter =
            format!("<parameter><valueName>{name}</valueName><value>Run</value></parameter>");
        let expectation = with_infos(&[&format!("<headline>A</headline>{parameter}")]);
        assert_eq!(likeness(&expectation, "Run") == "same", name != "BLOCKCHANNEL");
    }
}

#[test]
fn a_faulty_copy_differs_word_by_word() {
    let expectation = cap(CAP);
    for (heard, shown) in [
        (
            "TEST ONLY. Übung für Köln. Es besteht eine Gefahr.",
            "TEST ONLY. Übung für Köln. Es besteht [-keine-]{+eine+} Gefahr.",
        ),
        (
            "Probewarnung\nTEST ONLY. Uebung fuer Köln. Es besteht keine Gefahr.",
            "Probewarnung TEST ONLY. [-Übung für-]{+Uebung fuer+} Köln. Es besteht keine Gefahr.",
        ),
        ("PROBEWARNUNG", "[-Probewarnung-]{+PROBEWARNUNG+}"),
        ("keine Gefahr", "other"),
        ("TEST ONLY. Hochwasser im Tal, meiden Sie die Ufer.", "other"),
    ] {
        assert_eq!(likeness(&expectation, heard), shown);
    }
    let long =
        with_infos(&[&format!("<description>{GERMAN}{}</description>", " More.".repeat(30))]);
    assert_eq!(likeness(&long, GERMAN), format!("{GERMAN}[-{}-]", " More.".repeat(30)));
}

#[test]
fn a_script_without_spaces_differs_by_characters() {
    let expectation =
        with_infos(&["<description>訓練です。\n  高台へ避難してください。</description>"]);
    assert_eq!(likeness(&expectation, "訓練です。高台へ避難してください。"), "same");
    assert_eq!(
        likeness(&expectation, "訓練です。海岸へ避難してください。"),
        "訓練です。[- 高台-]{+海岸+}へ避難してください。"
    );
}

#[test]
fn one_languages_right_text_is_not_anothers_wrong_one() {
    let alike = with_infos(&["<headline>Ingen fare</headline>", "<headline>Ingen fara</headline>"]);
    assert_eq!(alike.compare(4371, Some("Ingen fara")), [Likeness::Other, Likeness::Same]);
}

#[test]
fn an_identifier_takes_any_text_unless_one_is_given() {
    assert_eq!(typed("0x1113").compare(4371, None), [Likeness::Same]);
    assert_eq!(likeness(&typed("4371"), "anything"), "same");
    assert_eq!(likeness(&typed("4370"), "anything"), "other");
    assert_eq!(likeness(&typed("4371:At 11:00"), "At 11:00"), "same");
    assert_eq!(likeness(&typed("4370:At 11:00"), "At 11:00"), "other");
    assert_eq!(likeness(&typed("4371:Fire"), "Flood"), "[-Fire-]{+Flood+}");
    assert_eq!(typed("4371:Fire").compare(4371, None), [Likeness::Other]);
    for mistake in ["65536", "4371: "] {
        assert!(Expectation::load(mistake, &[]).unwrap_err().is::<Usage>());
    }
}

fn verdict(expectation: Expectation, script: &Script) -> String {
    let mut tally = Tally::new(expectation);
    script.events.iter().for_each(|event| tally.note(event));
    tally.verdict().unwrap_or_else(|failure| failure.0)
}

#[test]
fn a_failure_tells_of_each_language_and_of_what_was_heard() {
    let mut script = Script::new();
    script.sib1(0.0, &[12]).warning(1.0, 1, ENGLISH).warning(2.0, 2, "Flood\u{1b}[2J\nКиїв");
    assert_eq!(
        verdict(cap(CAP), &script),
        format!(
            "did not hear what was expected: test.cap
  Missing in de-DE: {GERMAN}
  Heard in en-GB: SIB12 4371/0001
  SIB12 4371/0002 is another warning: Flood<U+001B>[2J Київ"
        )
    );
    script.warning(3.0, 3, GERMAN);
    assert_eq!(verdict(cap(CAP), &script), "Heard what was expected: test.cap");
}

#[test]
fn a_shared_wording_moves_to_the_language_that_needs_it() {
    let block = |text| format!("<headline>Test</headline><description>{text}</description>");
    let shared = || with_infos(&[&block("Feuer"), &block("Fire")]);
    let mut script = Script::new();
    script.sib1(0.0, &[12]).warning(1.0, 1, "Test").warning(2.0, 2, "Test");
    assert!(verdict(shared(), &script).contains("Missing in en-US: Fire"));
    assert!(verdict(shared(), script.warning(3.0, 3, "Feuer")).starts_with("Heard what"));
}

#[test]
fn a_failure_tells_of_a_warning_that_was_only_announced() {
    let mut script = Script::new();
    assert!(verdict(typed("4371"), script.sib1(0.0, &[])).ends_with("No warning was heard."));
    assert!(verdict(typed("4371"), script.page(1.0)).ends_with("none of it was decoded."));
    script.sib1(2.0, &[12]).warning(3.0, 1, "Fire").sib1(4.0, &[12]);
    assert!(verdict(typed("4370"), &script).ends_with("is another warning: Fire"));
}

#[test]
fn a_withdrawn_text_does_not_count() {
    let spliced =
        || with_infos(&["<headline>old end</headline>", "<headline>never sent</headline>"]);
    let mut script = Script::new();
    script.sib1(0.0, &[12]).send(1.0, &["old", "tail"], &[0]).send(2.0, &["new", "end"], &[1]);
    assert!(verdict(spliced(), &script).contains("Heard in en-US"));
    script.send(3.0, &["new", "end"], &[0, 1]);
    let verdict = verdict(spliced(), &script);
    assert!(verdict.contains("was withdrawn") && !verdict.contains("Heard in"), "{verdict}");
}
