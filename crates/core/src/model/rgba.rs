//! Single colours with straight alpha.

pub(crate) const WHITE: [u8; 4] = [255; 4];

/// Straight RGBA `top` over straight RGBA `bottom`.
pub(crate) fn over(top: [u8; 4], bottom: [u8; 4]) -> [u8; 4] {
    match (top[3], bottom[3]) {
        (0, _) => bottom,
        (255, _) | (_, 0) => top,
        (top_alpha, bottom_alpha) => {
            let top_weight = u32::from(top_alpha) * 255;
            let bottom_weight = u32::from(bottom_alpha) * u32::from(255 - top_alpha);
            let total = top_weight + bottom_weight;
            let mix = |i: usize| {
                let sum = u32::from(top[i]) * top_weight + u32::from(bottom[i]) * bottom_weight;
                ((sum + total / 2) / total) as u8
            };
            [mix(0), mix(1), mix(2), ((total + 127) / 255) as u8]
        }
    }
}
