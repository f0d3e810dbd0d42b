use super::*;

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

/// How a text under identifier 4371 compares with those that are expected.
fn likeness(expectation: &Expectation, heard: &str) -> String {
    match expectation.answered_by(4371, Some(heard)).first() {
        Some((_, None)) => "same".to_owned(),
        Some((_, Some(difference))) => difference.to_string(),
        None => "other".to_owned(),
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
    assert_eq!(alike.answered_by(4371, Some("Ingen fara")), [(1, None)]);
}

#[test]
fn an_identifier_takes_any_text_unless_one_is_given() {
    assert_eq!(typed("0x1113").answered_by(4371, None), [(0, None)]);
    assert_eq!(likeness(&typed("4371"), "anything"), "same");
    assert_eq!(likeness(&typed("4370"), "anything"), "other");
    assert_eq!(likeness(&typed("4371:At 11:00"), "At 11:00"), "same");
    assert_eq!(likeness(&typed("4370:At 11:00"), "At 11:00"), "other");
    assert_eq!(likeness(&typed("4371:Fire"), "Flood"), "[-Fire-]{+Flood+}");
    assert_eq!(typed("4371:Fire").answered_by(4371, None), []);
    for mistake in ["65536", "4371: "] {
        assert!(Expectation::load(mistake, &[]).unwrap_err().is::<Usage>());
    }
}
