//! Measures how much of a marked subject `focal=auto` keeps.

use std::collections::HashMap;
use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

use bytes::Bytes;
use focalis_core::{
    Accepted, AvifEncoder, Fit, Focal, Format, Job, Limits, Plan, Rect, Renderer, Source, Transform,
};
use image::GrayImage;

const USAGE: &str = "usage: saliency DIRECTORY

DIRECTORY holds images/NAME.jpg, and either masks/NAME.png, white on the subject, or boxes.json, which
lists [x, y, width, height] for each face under each file's name. Landscape pictures are cropped to
9:16 and portrait ones to 16:9. A crop scores the share of the subject that it keeps, against the
best crop of that shape. The command fails if a goal is missed.";

const SUBJECT_GOAL: f64 = 0.925;
const FACE_GOAL: f64 = 0.96;
/// A picture is hard when a centre crop scores less than this.
const HARD: f64 = 0.85;
const HARD_GOAL: f64 = 0.86;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

struct Scores {
    centre: f64,
    saliency: f64,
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
    let boxes = std::fs::read(directory.join("boxes.json")).ok();
    let boxes: Option<HashMap<String, Vec<[i64; 4]>>> =
        boxes.map(|text| serde_json::from_slice(&text)).transpose()?;
    let (mut all, goal) = (Vec::new(), if boxes.is_some() { FACE_GOAL } else { SUBJECT_GOAL });
    for entry in directory.join("images").read_dir().map_err(|_| USAGE)? {
        let path = entry?.path();
        let name = path.file_name().and_then(|name| name.to_str()).ok_or(USAGE)?;
        let mask = match &boxes {
            Some(boxes) => {
                mask_of_boxes(image::image_dimensions(&path)?, boxes.get(name).ok_or(USAGE)?)
            }
            None => {
                image::open(directory.join("masks").join(name).with_extension("png"))?.into_luma8()
            }
        };
        all.push(score(&path, &mask).map_err(|error| format!("{}: {error}", path.display()))?);
    }
    let hard: Vec<_> = all.iter().filter(|scores| scores.centre < HARD).collect();
    println!("| pictures | count | centre | saliency | auto | goal |\n|---|---|---|---|---|---|");
    let mut met = !all.is_empty();
    for (name, set, goal) in [("all", all.iter().collect(), goal), ("hard", hard, HARD_GOAL)] {
        let mean = |of: fn(&&Scores) -> f64| set.iter().map(of).sum::<f64>() / set.len() as f64;
        let (centre, saliency, auto) =
            (mean(|it| it.centre), mean(|it| it.saliency), mean(|it| it.auto));
        println!("| {name} | {} | {centre:.3} | {saliency:.3} | {auto:.3} | {goal} |", set.len());
        met &= set.is_empty() || auto >= goal;
    }
    if met { Ok(()) } else { Err("a goal was missed".into()) }
}

fn mask_of_boxes((width, height): (u32, u32), boxes: &[[i64; 4]]) -> GrayImage {
    GrayImage::from_fn(width, height, |x, y| {
        let holds = |&[left, top, width, height]: &[i64; 4]| {
            (left..left + width).contains(&x.into()) && (top..top + height).contains(&y.into())
        };
        [if boxes.iter().any(holds) { 255 } else { 0 }].into()
    })
}

fn score(picture: &Path, mask: &GrayImage) -> Result<Scores> {
    let bytes = Bytes::from(std::fs::read(picture)?);
    let source = Source::probe(&bytes, &Limits::default())?;
    let crop = |focal| -> Result<Rect> {
        let mut transform = Transform::default();
        (transform.fit, transform.focal, transform.format) = (Fit::Cover, focal, Format::Json);
        transform.aspect =
            Some(if mask.width() >= mask.height() { 9.0 / 16.0 } else { 16.0 / 9.0 });
        let plan = Plan::new(&transform, &source, None, Accepted::default(), &Limits::default())?;
        Ok(Renderer::new(AvifEncoder::default()).describe(Job::new(&bytes, &source, &plan))?.crop)
    };
    let windows = [crop(Focal::Center)?, crop(Focal::Saliency)?, crop(Focal::Auto)?];
    let [centre, saliency, auto] = windows.map(|window| share_of_best(mask, window));
    Ok(Scores { centre, saliency, auto })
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
