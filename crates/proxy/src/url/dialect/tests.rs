use focalis_core::{Encoding, Fit, Focal, Length, Offset, Point, Rotation};

use super::*;

fn uniform(query: &str) -> Result<Transform, Failure> {
    let mut presets = Presets::default();
    presets.add("Card", "width=400&height=300&fit=cover", 4096).unwrap();
    parse_uniform(query, &presets, 4096)
}

#[test]
fn spellings_of_one_query_are_one_transform() {
    let plain = uniform("width=400&height=300&fit=cover").unwrap();
    for query in [
        "W=400&amp;H=300&amp;amp;FIT=Cover",
        "width=399.5&height=300&fit=cover&quality=&utm_source=x",
        "width=oops&w=400&height=300&fit=pad&fit=cover&w=",
        "preset=card",
        "w=400&preset=CARD",
    ] {
        assert_eq!(uniform(query).unwrap(), plain, "{query}");
    }
    assert_eq!(uniform("w=10&preset=card").unwrap().width, Some(Length::Pixels(10)));
}

#[test]
fn focal_points_are_decimal_numbers() {
    assert_eq!(uniform("focal=0x1").unwrap().focal, Focal::Point(Point { x: 0.0, y: 1.0 }));
    assert_eq!(uniform("focal=0.5x1e-7").unwrap().focal, Focal::Point(Point { x: 0.5, y: 1e-7 }));
}

#[test]
fn a_ratio_implies_cover_unless_a_fit_is_given() {
    assert_eq!(uniform("w=160&ar=16:9").unwrap().fit, Fit::Cover);
    assert_eq!(uniform("w=160&ar=1.78&fit=pad").unwrap().fit, Fit::Pad);
}

#[test]
fn a_bad_value_names_its_parameter() {
    let queries = "width=0 width=4097 w=NaN height=-1 h=inf fit=crop focal=1.1x0 focal=nanx0 focal=0.5 format=bmp q=0 \
        quality=101 dpr=0.05 dpr=6 ar=0:1 ar=1:0 ar=inf ar=-1:-1 rect=1,2,3 rect=0,0,0,5 rect=-1,0,5,5 rotate=45 \
        flip=x blur=251 blur=-1 sharpen=11 bg=nocolour anim=maybe preset=unknown";
    for query in queries.split_whitespace() {
        let failure = uniform(query).expect_err(query);
        let name = query.split_once('=').unwrap().0;
        assert!(failure.to_string().starts_with(&format!("{name} must be")), "{query}: {failure}");
    }
}

#[test]
fn imgix_keeps_its_own_meanings() {
    let of = |query| imgix::parse(query).unwrap().transform;
    assert_eq!((of("w=10").fit, of("w=10").format), (Fit::Contain, Format::Source));
    assert_eq!(of("fit=fill").fit, Fit::Pad);
    assert_eq!(of("w=0.5").width, Some(Length::Fraction(0.5)));
    assert_eq!(of("bg=80ff0000").background, Some([255, 0, 0, 128]));
    assert_eq!(of("w64=NDAw").width, Some(Length::Pixels(400)));
    assert_eq!(of("fit=crop&fp-x=0.1").focal, Focal::Center);
    assert_eq!(of("rect=right,0.5,10,10").region.unwrap().x, Offset::Aligned(1.0));
    let automatic = of("auto=compress&auto=format&fm=png");
    assert_eq!(
        (automatic.quality, automatic.format),
        (45, Format::Auto { fallback: Some(Encoding::Png) })
    );
    let asked =
        imgix::parse("ixlib=js&origin=x&sepia=50&txt-color=red&auto=format,enhance").unwrap();
    assert_eq!(asked.unsupported, ["sepia", "txt-color", "auto=enhance"]);
}

#[test]
fn cloudflare_keeps_its_own_meanings() {
    let asked =
        cloudflare::parse("w=40,gravity=(x=0.25,y=1),background=rgb(1,2,3),trim=1;2;3;4,rotate=90")
            .unwrap();
    let transform = asked.transform;
    assert_eq!(transform.focal, Focal::Proportional(Point { x: 0.25, y: 1.0 }));
    assert_eq!((transform.background, transform.quality), (Some([1, 2, 3, 255]), 85));
    assert_eq!((transform.rotate, transform.height), (Rotation::Quarter, Some(Length::Pixels(40))));
    assert_eq!(asked.unsupported, ["trim"]);
}

#[test]
fn no_query_makes_a_parser_panic() {
    let names = "w h width fit focal fm q dpr ar rect rotate flip blur sharpen bg background anim preset crop fp-x fp-z \
        auto w64 gravity position url amp;w é";
    let pieces = "0 1 -1 0.5 1e999 NaN inf 99999999999 x : , ( ) = & # % %00 %ff %C3%A9 é 日本 + cover crop rgb( hsl(1,2 ff0 \
        from calc( / focalpoint";
    let (names, pieces): (Vec<_>, Vec<_>) =
        (names.split_whitespace().collect(), pieces.split_whitespace().collect());
    let mut random = fastrand::Rng::with_seed(2);
    let mut accepted = 0;
    for _ in 0..30_000 {
        let mut query = String::new();
        for _ in 0..random.usize(1..4) {
            query = query + names[random.usize(..names.len())] + "=";
            query.extend((0..random.usize(0..5)).map(|_| pieces[random.usize(..pieces.len())]));
            query += "&";
        }
        let foreign = [imgix::parse(&query), cloudflare::parse(&query.replace('&', ","))];
        let results = foreign.map(|asked| asked.map(|asked| asked.transform));
        for result in results.into_iter().chain([
            uniform(&query),
            netlify::parse(&query),
            next::parse(&query),
        ]) {
            match result {
                Ok(transform) => {
                    assert!(
                        transform.dpr.is_finite()
                            && transform.blur.is_finite()
                            && transform.quality >= 1,
                        "{query}"
                    );
                    accepted += 1;
                }
                Err(failure) => assert_eq!(failure.status, 400, "{query}"),
            }
        }
    }
    assert!(accepted > 10_000);
}
