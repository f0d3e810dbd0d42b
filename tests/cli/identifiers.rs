//! The user's own rows for identifiers, in each command that shows an alert.

use serde_json::{Value, json};

use crate::support::*;

const ROWS: &str = r#"
identifier = [
  { networks = "999", ids = 921, level = "test" },
  { networks = "001", ids = "919-921", category = "extreme", title = "Plant alarm" },
]
"#;

/// Its recording `air` has one warning, under identifier 921.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let scenario = SMALL.replace("4352", "921").replace("warning_type = \"earthquake\"", "");
    sandbox.simulate("air", &scenario);
    sandbox.write("rows.toml", format!("journal = 'j'\nrepeats = false\n{ROWS}"));
    sandbox
}

fn meanings(outcome: Outcome) -> Vec<Value> {
    let events = outcome.expect(0, "").events();
    let meaning = |it: &Value| json!([it["category"], it["title"], it["level"]]);
    of(&events, "alert").into_iter().map(meaning).collect()
}

fn plant_alarm() -> [Value; 1] {
    [json!(["extreme", "Plant alarm", "emergency"])]
}

#[test]
fn a_row_decides_what_is_printed_delivered_and_kept() {
    let sandbox = sandbox();
    sandbox.script("hook", r#"echo "$CELLWARN_TITLE" >> got"#);
    let decode = "decode air --json --config rows.toml --exec ./hook --level emergency";
    assert_eq!(meanings(sandbox.run(decode)), plant_alarm());
    assert_eq!(sandbox.text("got"), "Plant alarm\n");
    assert_eq!(meanings(sandbox.run("history --journal j --json")), plant_alarm());
    // Several journals are joined through the records that a collector gets.
    sandbox.run("decode air --journal other --identifier ids=1,level='test'").expect(0, "");
    sandbox.run("report --journal j other --html page").expect(0, "");
    assert!(sandbox.text("page").contains("Plant alarm"));
}

#[test]
fn a_row_applies_to_what_was_stored_before_it() {
    let sandbox = sandbox();
    let unknown = [json!(["unknown", "message 921", "warning"])];
    assert_eq!(meanings(sandbox.run("decode air --json --journal j")), unknown);
    let history = "history --config rows.toml --json --category extreme";
    assert_eq!(meanings(sandbox.run(history)), plant_alarm());
    sandbox.run("report --config rows.toml --html page").expect(0, "");
    assert!(sandbox.text("page").contains("Plant alarm"));
    assert_eq!(meanings(sandbox.run("history --journal j --json")), unknown);
}

#[test]
fn a_wrong_row_is_named_by_its_line() {
    let sandbox = Sandbox::new();
    for (settings, mistake) in [
        (ROWS.replace("919-921", "921-919"), "line 4, at `ids`: `ids` takes"),
        (ROWS.replace("extreme", "dire"), "line 4, at `category`: unknown variant `dire`"),
        ("[[identifier]]\nids = 1\nlevel = 'test'\nsite = 'a'".into(), "line 4, at `site`"),
        (ROWS.replace("identifier", "identifiers"), "there is no such setting"),
    ] {
        sandbox.write("rows.toml", settings);
        for command in ["decode air", "demo", "collect --journal j", "history", "report"] {
            sandbox.run(&format!("{command} --config rows.toml")).expect(2, mistake);
        }
    }
}
