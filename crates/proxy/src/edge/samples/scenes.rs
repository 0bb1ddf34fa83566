//! The sample scenes.

use super::shapes::{band, document, glow, gradient, ridge, scatter};

/// The subject is far to the left, where a centre crop loses it.
pub(super) fn balloon() -> String {
    let gore = |(index, width): (usize, f64)| {
        let colour = ["#e2382f", "#ffd9a0", "#f0662d", "#fff1d6", "#e2382f"][index];
        let outline = "M0-230C125-230 200-140 200-40 200 70 85 150 42 225H-42C-85 150-200 70-200-40-200-140-125-230 0-230Z";
        format!(r#"<path d="{outline}" transform="scale({width} 1)" fill="{colour}"/>"#)
    };
    let envelope: String =
        [1.0, 0.84, 0.63, 0.39, 0.13].into_iter().enumerate().map(gore).collect();
    let basket = r##"<path d="M-40 225-24 280M40 225 24 280M-14 225-9 280M14 225 9 280" stroke="#3d2a2b" stroke-width="3"/>
        <rect x="-29" y="278" width="58" height="44" rx="8" fill="#7a4a2a"/><rect x="-33" y="274" width="66" height="10" rx="5" fill="#4d2e1d"/>"##;
    let cloud = |index| {
        glow(scatter(index) * 2400.0, 180.0 + scatter(index + 40) * 520.0, (420.0, 46.0), "#e9eef8")
    };
    let parts = [
        band("sky", 0, 1200, &["#4f86c0", "#86b0d6", "#c3d3df", "#f1dcc6"]),
        glow(1750.0, 930.0, (900.0, 520.0), "#fff3d8"),
        (0..7).map(cloud).collect(),
        ridge(1, 1010.0, 75.0, &["#a5b6cf", "#d8d6d6"]),
        ridge(2, 1130.0, 70.0, &["#7d97b8", "#bcc7d4"]),
        ridge(3, 1270.0, 62.0, &["#56789c", "#93abc0"]),
        ridge(4, 1420.0, 55.0, &["#365b7c", "#1f3c58"]),
        format!(r#"<g transform="translate(480 470)">{envelope}{basket}</g>"#),
    ];
    document(2400, 1600, &parts)
}

pub(super) fn lighthouse() -> String {
    let star = |index| {
        let (x, y, size) = (
            scatter(index) * 2400.0,
            scatter(index + 500).powi(2) * 700.0,
            0.8 + scatter(index + 900) * 1.8,
        );
        format!(r##"<circle cx="{x:.0}" cy="{y:.0}" r="{size:.1}" fill="#dfe6ff" opacity="0.7"/>"##)
    };
    let ripple = |index| {
        let depth = scatter(index + 70).powi(2);
        let (x, y, length) =
            (scatter(index) * 2500.0 - 100.0, 985.0 + depth * 370.0, 30.0 + depth * 170.0);
        format!(
            r##"<rect x="{x:.0}" y="{y:.0}" width="{length:.0}" height="{:.1}" rx="2" fill="#c9a3b4" opacity="0.25"/>"##,
            1.5 + depth * 4.0
        )
    };
    let tower = r##"<linearGradient id="beam"><stop stop-color="#ffeab000"/><stop offset="1" stop-color="#ffeab050"/></linearGradient>
        <path d="M0-505-1300-660V-380Z" fill="url(#beam)"/>
        <path d="M-88 0-54-450H54L88 0Z" fill="#f7f1e8"/><path d="M-81-90-74-185H74L81-90ZM-67-275-60-370H60L67-275Z" fill="#d9372f"/>
        <path d="M30-450H54L88 0H48Z" fill="#1b1f45" opacity="0.22"/><rect x="-74" y="-468" width="148" height="20" rx="4" fill="#23264a"/>
        <rect x="-42" y="-542" width="84" height="74" fill="#ffe9a3"/><path d="M-58-540 0-600 58-540Z" fill="#d9372f"/>
        <path d="M-18 0V-44a18 18 0 0 1 36 0V0ZM-9-215v-30h18v30Z" fill="#23264a"/>
        <path d="M-520 470-400 260-310 190-250 70-130 10-90-8H130L260 40 380 20 560 110V470Z" fill="#191d3d"/>"##;
    let parts = [
        band("sky", 0, 980, &["#141a45", "#2d3270", "#63508e", "#b9758f"]),
        (0..160).map(star).collect(),
        band("sea", 980, 1350, &["#5d4f86", "#2b3064", "#171c44"]),
        (0..150).map(ripple).collect(),
        glow(1880.0, 395.0, (260.0, 260.0), "#ffe9a3"),
        format!(r#"<g transform="translate(1880 900)">{tower}</g>"#),
    ];
    document(2400, 1350, &parts)
}

pub(super) fn tulip() -> String {
    let light = |index| {
        let size = 90.0 + scatter(index + 300) * 150.0;
        glow(
            scatter(index) * 1400.0,
            scatter(index + 100) * 1500.0,
            (size, size),
            ["#d9e8c0", "#a9cfa8"][index as usize % 2],
        )
    };
    let blade = |index| {
        let (x, height, lean) = (
            scatter(index) * 1400.0,
            260.0 + scatter(index + 200) * 380.0,
            scatter(index + 400) * 240.0 - 120.0,
        );
        let colour = ["#2f6b4a", "#3f8156", "#275a41"][index as usize % 3];
        format!(
            r#"<path d="M{x:.0} 2110q0-{half:.0} {lean:.0}-{height:.0}Q{:.0} 1900 {:.0} 2110Z" fill="{colour}"/>"#,
            x + 20.0,
            x + 30.0,
            half = height / 2.0
        )
    };
    let flower = r##"<path d="M0 180C-10 600-140 900-110 1650" fill="none" stroke="#3c7d4c" stroke-width="26"/>
        <path d="M-108 1500C-330 1250-400 950-370 720-210 920-110 1180-108 1500ZM-108 1560C-60 1260 60 1050 220 920 190 1180 70 1420-108 1560Z" fill="#468c57"/>
        <path d="M0-240C90-170 140-60 120 80H-120C-140-60-90-170 0-240Z" fill="#b81f4b"/>
        <path d="M175-200C240 20 190 205 0 205-130 160-40-110 175-200Z" fill="url(#petal)"/>
        <path d="M-175-200C-240 20-190 205 0 205 150 150 50-110-175-200Z" fill="url(#front)"/>"##;
    let parts = [
        band("air", 0, 2100, &["#b9d6b4", "#8dbb98", "#5c9674"]),
        (0..22).map(light).collect(),
        gradient("petal", &["#e73a62", "#c2204a"])
            + &gradient("front", &["#ff6b86", "#ee3a5c", "#f58a4b"]),
        format!(r#"<g transform="translate(820 480)">{flower}</g>"#),
        (0..110).map(blade).collect(),
    ];
    document(1400, 2100, &parts)
}

pub(super) fn logo() -> String {
    let mark = r##"<rect x="60" y="60" width="680" height="680" rx="160" fill="url(#tile)"/>
        <path d="M190 310V190H310M490 190H610V310M610 490V610H490M310 610H190V490" fill="none" stroke="#fff" stroke-width="40" stroke-linecap="round" stroke-linejoin="round"/>
        <circle cx="355" cy="365" r="78" fill="#ffd166"/>"##;
    document(800, 800, &[gradient("tile", &["#5b6cff", "#3227b8"]), mark.into()])
}
