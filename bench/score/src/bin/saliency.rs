//! Measures how much of a marked subject `focal=auto` keeps.

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use bytes::Bytes;
use focalis_core::{
    Accepted, AvifEncoder, Fit, Focal, Format, Job, Limits, Plan, Rect, Renderer, Source, Transform,
};
use image::GrayImage;

const USAGE: &str = "usage: saliency DIRECTORY

DIRECTORY holds images/NAME.jpg and masks/NAME.png, white on the subject. Landscape pictures are
cropped to 9:16 and portrait ones to 16:9. A crop scores the share of the subject that it keeps,
against the best crop of that shape. The command fails if a goal is missed.";

const GOAL: f64 = 0.92;
/// A picture is hard when a centre crop scores less than this.
const HARD: f64 = 0.85;
const HARD_GOAL: f64 = 0.86;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Scores {
    centre: f64,
    auto: f64,
}

fn main() -> ExitCode {
    let directory = std::env::args_os().nth(1).ok_or_else(|| USAGE.into());
    match directory.and_then(|directory| run(directory.as_ref())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run(directory: &Path) -> Result<()> {
    let mut all = Vec::new();
    for entry in directory.join("images").read_dir().map_err(|_| USAGE)? {
        let path = entry?.path();
        let mask =
            directory.join("masks").join(path.file_name().ok_or(USAGE)?).with_extension("png");
        all.push(score(&path, &mask).map_err(|error| format!("{}: {error}", path.display()))?);
    }
    let hard: Vec<_> = all.iter().filter(|scores| scores.centre < HARD).collect();
    println!("| pictures | count | centre | auto | goal |\n|---|---|---|---|---|");
    let mut met = !all.is_empty();
    for (name, set, goal) in [("all", all.iter().collect(), GOAL), ("hard", hard, HARD_GOAL)] {
        let mean = |of: fn(&&Scores) -> f64| set.iter().map(of).sum::<f64>() / set.len() as f64;
        let (centre, auto) = (mean(|scores| scores.centre), mean(|scores| scores.auto));
        println!("| {name} | {} | {centre:.3} | {auto:.3} | {goal} |", set.len());
        met &= set.is_empty() || auto >= goal;
    }
    if met { Ok(()) } else { Err("a goal was missed".into()) }
}

fn score(picture: &Path, mask: &Path) -> Result<Scores> {
    let (bytes, mask) = (Bytes::from(std::fs::read(picture)?), image::open(mask)?.into_luma8());
    let source = Source::probe(&bytes, &Limits::default())?;
    let crop = |focal| -> Result<Rect> {
        let mut transform = Transform::default();
        (transform.fit, transform.focal, transform.format) = (Fit::Cover, focal, Format::Json);
        transform.aspect =
            Some(if mask.width() >= mask.height() { 9.0 / 16.0 } else { 16.0 / 9.0 });
        let plan = Plan::new(&transform, &source, None, Accepted::default(), &Limits::default())?;
        Ok(Renderer::new(AvifEncoder::default()).describe(Job::new(&bytes, &source, &plan))?.crop)
    };
    let (centre, auto) = (crop(Focal::Center)?, crop(Focal::Auto)?);
    let [centre, auto] = [centre, auto].map(|window| share_of_best(&mask, window));
    Ok(Scores { centre, auto })
}

/// The window spans one axis and slides along the other.
fn share_of_best(mask: &GrayImage, window: Rect) -> f64 {
    let slides_across = window.width < mask.width();
    let mut profile = vec![0u32; mask.width().max(mask.height()) as usize];
    for (x, y, pixel) in mask.enumerate_pixels() {
        profile[if slides_across { x } else { y } as usize] += u32::from(pixel[0] > 127);
    }
    let (start, length) =
        if slides_across { (window.x, window.width) } else { (window.y, window.height) };
    let kept: Vec<u32> = profile.windows(length as usize).map(|span| span.iter().sum()).collect();
    f64::from(kept[start as usize]) / f64::from(kept.iter().copied().max().unwrap_or(0).max(1))
}
