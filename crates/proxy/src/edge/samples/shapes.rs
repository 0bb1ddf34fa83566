//! The pieces that the sample scenes are made of.

pub(super) fn document(width: u32, height: u32, parts: &[String]) -> String {
    let size = format!(r#"width="{width}" height="{height}" viewBox="0 0 {width} {height}""#);
    format!(r#"<svg xmlns="http://www.w3.org/2000/svg" {size}>{}</svg>"#, parts.concat())
}

fn stops(colours: &[&str]) -> String {
    let stop = |(index, colour)| {
        format!(
            r#"<stop offset="{}" stop-color="{colour}"/>"#,
            index as f64 / (colours.len() - 1) as f64
        )
    };
    colours.iter().enumerate().map(stop).collect()
}

/// From top to bottom.
pub(super) fn gradient(id: &str, colours: &[&str]) -> String {
    format!(r#"<linearGradient id="{id}" x2="0" y2="1">{}</linearGradient>"#, stops(colours))
}

pub(super) fn band(id: &str, top: u32, bottom: u32, colours: &[&str]) -> String {
    gradient(id, colours)
        + &format!(r#"<rect y="{top}" width="100%" height="{}" fill="url(#{id})"/>"#, bottom - top)
}

/// A soft patch of light or cloud. `colour` has six hex digits.
pub(super) fn glow(x: f64, y: f64, (width, height): (f64, f64), colour: &str) -> String {
    let id = format!("glow{x:.0}-{y:.0}");
    let fade = stops(&[
        &format!("{colour}d0"),
        &format!("{colour}58"),
        &format!("{colour}14"),
        &format!("{colour}00"),
    ]);
    format!(
        r#"<radialGradient id="{id}">{fade}</radialGradient><ellipse cx="{x}" cy="{y}" rx="{width}" ry="{height}" fill="url(#{id})"/>"#
    )
}

/// The same number from 0 to 1 for the same index, so that the samples never change.
pub(super) fn scatter(index: u32) -> f64 {
    let mixed = (index ^ 0x9E37_79B9).wrapping_mul(0x85EB_CA6B);
    let mixed = (mixed ^ mixed >> 13).wrapping_mul(0xC2B2_AE35);
    f64::from(mixed ^ mixed >> 16) / f64::from(u32::MAX)
}

/// A line of hills across the picture, filled down past its bottom.
pub(super) fn ridge(seed: u32, level: f64, relief: f64, colours: &[&str]) -> String {
    let height_at = |x: f64| -> f64 {
        let wave = |octave: u32| {
            (x * 0.0023 * 2.13f64.powi(octave as i32) + scatter(seed * 9 + octave) * 6.3).sin()
                / 2.05f64.powi(octave as i32)
        };
        level + relief * (0..6).map(wave).sum::<f64>()
    };
    let line: String = (0..=300)
        .map(|step| f64::from(step) * 8.0)
        .map(|x| format!("L{x} {:.1}", height_at(x)))
        .collect();
    let id = format!("ridge{seed}");
    gradient(&id, colours)
        + &format!(
            r#"<path d="M0 {floor}{line}V{floor}Z" fill="url(#{id})"/>"#,
            floor = level + 700.0
        )
}
