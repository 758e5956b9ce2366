//! The comparison as a bar chart in SVG.

use crate::compare::{ASCENT, Compared, ENGINES};

const COLOURS: [&str; 4] = ["#1d4ed8", "#7ba4f4", "#6b7280", "#c3c7cf"];
const LEFT: f64 = 120.0;
const WIDTH: f64 = 500.0;
const BAR: f64 = 14.0;

/// Draws the seconds of Gradus and of Ascent.
pub fn draw(all: &[Compared]) -> String {
    let drawn: Vec<&Compared> = all.iter().filter(|(_, each)| each[ASCENT].is_some()).collect();
    let seconds = |each: &Compared| {
        each.1.into_iter().take(COLOURS.len()).flatten().map(|measured| measured.seconds)
    };
    let longest = drawn.iter().flat_map(|each| seconds(each)).fold(0.0, f64::max);
    let text = |x: f64, y: f64, anchor: &str, content: &str| {
        format!(r#"<text x="{x:.0}" y="{y:.0}" text-anchor="{anchor}">{content}</text>"#)
    };
    let bar = |x: f64, y: f64, width: f64, colour: &str| {
        format!(
            r#"<rect x="{x:.0}" y="{y:.0}" width="{width:.1}" height="{}" fill="{colour}"/>"#,
            BAR - 2.0
        )
    };
    let mut shapes =
        vec![text(LEFT, 20.0, "start", "Seconds for the whole process; shorter is better")];
    for (at, (colour, engine)) in COLOURS.iter().zip(ENGINES).enumerate() {
        let x = LEFT + 140.0 * at as f64;
        shapes.extend([bar(x, 32.0, 12.0, colour), text(x + 17.0, 42.0, "start", engine)]);
    }
    let mut y = 62.0;
    for each in drawn {
        shapes.push(text(LEFT - 10.0, y + 2.3 * BAR, "end", &each.0));
        for (seconds, colour) in seconds(each).zip(COLOURS) {
            let width = WIDTH * seconds / longest;
            shapes.extend([
                bar(LEFT, y, width, colour),
                text(LEFT + width + 5.0, y + BAR - 4.0, "start", &format!("{seconds:.2}")),
            ]);
            y += BAR;
        }
        y += BAR;
    }
    let size = format!(r#"width="{}" height="{y}""#, LEFT + WIDTH + 60.0);
    let open = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12" fill="#111827">"##
    );
    format!("{open}\n<rect {size} fill=\"white\"/>\n{}\n</svg>\n", shapes.join("\n"))
}
