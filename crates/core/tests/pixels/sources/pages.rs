//! The pages of a TIFF or a PDF.

use focalis_core::{Decoded, Limits, Source};

use super::pdf::ask_pdf;
use super::pdf_file::{CARD_COMMANDS, file, stream};
use crate::draw::{self, BLUE, CARD, GREEN, RED, WHITE, YELLOW, fixture};
use crate::support::{Ask, ask, assert_quarters};

fn on(request: Ask<'_>, page: u32) -> Ask<'_> {
    request.with(|t| t.page = page)
}

/// A tree of two levels, in which the second page inherits a turn and the third is blank.
fn booklet() -> Vec<u8> {
    let objects = [
        "<< /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R 4 0 R 6 0 R] /MediaBox [0 0 96 64] >>",
        "<< /Type /Page /Contents 7 0 R >>",
        "<< /Type /Pages /Kids [5 0 R] /Rotate 90 >>",
        "<< /Type /Page /Contents [7 0 R] >>",
        "<< /Type /Page /MediaBox [0 0 20 10] >>",
    ];
    file(&[&objects.map(Vec::from)[..], &[stream("", CARD_COMMANDS)]].concat(), "")
}

fn second_directory(tiff: &[u8]) -> usize {
    let long = |at: usize| u32::from_le_bytes(tiff[at..at + 4].try_into().unwrap()) as usize;
    long(long(4) + 2 + 12 * usize::from(tiff[long(4)]))
}

#[test]
fn each_page_of_a_tiff_has_its_own_size_alpha_and_orientation() {
    let (tiff, decoded) = (fixture("pages.tiff"), Decoded::default());
    let request = Ask { decoded: Some(&decoded), ..ask(&tiff) };
    let veiled = [RED, GREEN, BLUE, [230, 210, 60, 128]];
    for (page, size, colours) in [(1, (96, 64), CARD), (2, (48, 32), veiled), (3, (96, 64), CARD)] {
        let (image, facts) = (on(request, page).image(), on(request, page).describe());
        assert_eq!((image.dimensions(), facts.pages, facts.alpha), (size, 3, page == 2));
        assert_quarters(&image, colours, 1, page);
    }
}

#[test]
fn each_page_of_a_pdf_has_its_own_shape() {
    let pdf = booklet();
    let pages =
        [((192, 128), CARD), ((128, 192), [BLUE, RED, YELLOW, GREEN]), ((40, 20), [WHITE; 4])];
    for ((size, colours), page) in pages.into_iter().zip(1..) {
        let image = on(ask_pdf(&pdf), page).image();
        assert_eq!((image.dimensions(), on(ask_pdf(&pdf), page).describe().pages), (size, 3));
        assert_quarters(&image, colours, 1, page);
    }
}

#[test]
fn a_page_past_the_end_is_refused_with_the_count() {
    let files = [
        (booklet(), "3 pages"),
        (fixture("pages.tiff"), "3 pages"),
        (draw::png(&draw::card(9, 6)), "1 page"),
    ];
    for (file, count) in files {
        for page in [0, 4, u32::MAX] {
            let refusal = on(ask_pdf(&file), page).refusal();
            assert!(
                refusal.starts_with("BadParameter(\"page ") && refusal.contains(count),
                "{refusal}"
            );
        }
    }
}

#[test]
fn a_bad_page_or_a_ring_of_them_spoils_no_other() {
    let mut tiff = fixture("pages.tiff");
    let second = second_directory(&tiff);
    let compression = memchr::memmem::find(&tiff[second..], &[3, 1, 3, 0, 1, 0, 0, 0]).unwrap();
    tiff[second + compression + 8] = 99;
    assert!(on(ask(&tiff), 2).refusal().contains("compression 99"));
    assert_quarters(&on(ask(&tiff), 3).image(), CARD, 1, "after it");
    let source = Source::probe(&tiff, &Limits::default()).unwrap();
    let restored = Source::from_summary(&source.summary(), &Limits::default()).unwrap();
    assert_eq!(format!("{restored:?}"), format!("{source:?}"));

    let link = second + 2 + 12 * usize::from(tiff[second]);
    tiff.copy_within(4..8, link);
    assert_eq!(ask(&tiff).describe().pages, 2);
}

#[test]
fn the_summary_and_the_weight_have_every_page() {
    let lone = ask(&fixture("lzw.tiff")).plan().unwrap().0.weight();
    for file in [booklet(), fixture("pages.tiff")] {
        let request = ask_pdf(&file);
        let source = request.plan().unwrap().0;
        let summary = source.summary();
        let restored = Source::from_summary(&summary, &request.limits).unwrap();
        assert_eq!(format!("{restored:?}"), format!("{source:?}"));
        assert!(source.weight() > lone);
        assert!(
            (0..summary.len())
                .all(|end| Source::from_summary(&summary[..end], &request.limits).is_none())
        );
    }
}
