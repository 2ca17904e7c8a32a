//! A feed's failure in words that its operator can act on.

use serde_json::Value;

const MOST_LETTERS: usize = 300;

/// What the body of a refusal gives as its cause. A page of HTML gives none.
pub(super) fn reason(body: &str) -> Option<String> {
    let text = match serde_json::from_str::<Value>(body) {
        Ok(json) => {
            let told = ["reason", "detail", "message", "error"]
                .iter()
                .find_map(|key| json.get(key).filter(|it| !it.is_boolean()));
            told.map_or(json.to_string(), |it| {
                it.as_str().map_or(it.to_string(), str::to_owned)
            })
        }
        Err(_) if body.trim_start().starts_with('<') => {
            body.split_once("<text>")?.1.split('<').next()?.to_owned()
        }
        Err(_) => body.to_owned(),
    };
    Some(text.trim().chars().take(MOST_LETTERS).collect()).filter(|text: &String| !text.is_empty())
}

/// A feed has a key in the site file for each flag of `warmgrid read`.
pub(super) fn with_keys(advice: &str) -> String {
    let advice = advice.replace(
        " in `read weather`, which writes a file for any command",
        "",
    );
    let flags = [
        "--column",
        "--irradiance-column",
        "--unit",
        "--time-zone",
        "--date-order",
    ];
    flags.iter().fold(advice, |text, flag| {
        text.replace(
            flag,
            &format!("the feed's `{}`", flag[2..].replace('-', "_")),
        )
    })
}
