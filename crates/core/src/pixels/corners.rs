//! Rounding the result's corners.

use crate::model::raster::Raster;
use crate::model::transform::Corners;

pub(crate) fn apply(raster: Raster, corners: Corners) -> Raster {
    let (width, height) = raster.size.floats();
    let radii = match corners {
        Corners::SQUARE => return raster,
        Corners::Rounded(radii) => radii.map(|radius| {
            // The half of an odd side was rounded up.
            let is_half = |side: f64| (f64::from(radius) - side / 2.0 - 0.5).abs() < 0.25;
            let radius =
                f64::from(radius) - if is_half(width) || is_half(height) { 0.5 } else { 0.0 };
            (radius, radius)
        }),
        Corners::Ellipse => [(width / 2.0, height / 2.0); 4],
    };
    let mut raster = raster.into_rgba();
    let (columns, rows) = (raster.size.width as usize, raster.size.height as usize);
    let corners = [(false, false), (true, false), (true, true), (false, true)];
    for ((is_right, is_bottom), (across, down)) in corners.into_iter().zip(radii) {
        // A middle row or column belongs to the first of the two corners that meet in it.
        let reach = |radius: f64, is_far: bool| if is_far { radius.floor() } else { radius.ceil() } as usize;
        for y in 0..reach(down, is_bottom).min(rows) {
            for x in 0..reach(across, is_right).min(columns) {
                let covered =
                    coverage((across - x as f64 - 0.5, down - y as f64 - 0.5), (across, down));
                if covered >= 1.0 {
                    break;
                }
                let (x, y) = (
                    if is_right { columns - 1 - x } else { x },
                    if is_bottom { rows - 1 - y } else { y },
                );
                let alpha = &mut raster.data[(y * columns + x) * 4 + 3];
                *alpha = (f64::from(*alpha) * covered + 0.5) as u8;
            }
        }
    }
    raster
}

/// How much of the pixel at this offset from an ellipse's centre lies inside it, by its distance
/// from the outline.
fn coverage((x, y): (f64, f64), (across, down): (f64, f64)) -> f64 {
    let level = (x / across).hypot(y / down);
    let slope = (x / (across * across)).hypot(y / (down * down));
    if slope == 0.0 { 1.0 } else { (0.5 - (level - 1.0) * level / slope).clamp(0.0, 1.0) }
}
