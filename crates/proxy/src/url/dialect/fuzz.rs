//! Fuzzing all that reads a URL's text: dialects, patterns, templates and signatures.

use focalis_core::{Accepted, Length, Limits, Plan, Source, Transform};
use focalis_fuzz::{Shape, Target, words};
use http::HeaderMap;

use super::{Dialect, Presets, Rules, Wrapped, parse};
use crate::url::pattern::{Pattern, lookup};
use crate::url::query::{self, Reference};
use crate::url::signing;
use crate::url::template::Template;
use crate::wire::secret::Secret;

const SEEDS: &str = "/de/products/7/a%20b.jpg?width=400&height=300&fit=cover&focal=0.3,0.7&dpr=2&q=80&format=webp
    /a.jpg?preset=card&rect=1,2,30,40&rotate=90&flip=h&blur=2&sharpen=1&background=ff0&anim=false&ar=16:9&zoom=2
    /a.jpg?w=0.5&h=300&fit=crop&crop=focalpoint&fp-x=0.2&fp-y=0.9&fp-z=2&auto=format,compress&ar=4:3&s=3ac4
    /a.jpg?rect=center,middle,0.5,20&or=6&rot=90&flip=hv&fit=fill&fill-color=80ff0000&bg=red&max-w=9&w64=NDAw
    /https%3A%2F%2Fa.test%2Fb.jpg?w=40&fm=pjpg&blur=20&sharp=9&expires=99999999999&sig=x
    /cdn-cgi/image/width=400,height=300,fit=cover,gravity=0.5x0.2,trim=1;2;3;4,f=auto,q=high/https://a.test/b.jpg%3Fv=1
    /cdn-cgi/image/w=auto,background=rgb(1%202%203),rotate=180,blur=5,sharpen=1,dpr=2,zoom=0.5,trim.left=3/a.jpg
    /.netlify/images?url=/a.jpg&w=400&h=300&fit=cover&position=top&fm=avif&q=50
    https://edge.test/_next/image?url=%2Fde%2Fproducts%2F7%2Fa.jpg&w=640&q=75#x
    /a.jpg?w=90&fit=crop&max-h=9&ch=width,dpr&mark=/b.png%3Fw%3D9&mark-w=0.2&txt=Hi&mask=corners&trim=color&bri=9&dl=
    /cdn-cgi/image/width=(mode=auto,bp=(40,80)),trim=5;5;5;5,brightness=2,g=face,fit=crop,metadata=keep,draw=((text=a,top=1),(url=http://a/b,width=9))/a.jpg
    /demo/image/upload/s--abcdefgh--/c_crop,x_9,y_0.5,w_40/a_90.hflip/c_fill,g_auto,ar_4:3,w_30/c_lpad,h_90,w_90/v1/a.jpg
    /image/fetch/t_card/l_a:b/c_scale,fl_relative,w_0.5/fl_layer_apply,g_south/l_text:Arial_9:Hi/e_blur:9,r_1:2,dpr_2.0/http://a.test/b
    /images/if_w_gt_9/e_trim:9:red/if_end/c_thumb,g_face,z_0.7,w_auto:9:50,h_9/q_auto:eco,f_auto,pg_2/a/b.png
    /s/i/t/a.jpg?w=40&h=30&fit=crop&f=top_left&r=max&bg=rgb:9090ff&fm=png&fl=png8
    /images/p/d/abc-97x61.png/a.png?rect=0,0,60,60&w=40&h=40&or=90&sat=-100&fit=crop&min-h=9&dlRaw=a
    /unsafe/9x9:80x50/adaptive-full-fit-in/-40xorig/left/top/smart/filters:fill(red):rotate(90):proportion(0.5):upscale()/a.jpg
    /unsafe/trim:top-left:9/40x30/filters:focal(1x2:9x9):watermark(b.png,-9,9p,50,9):round_corner(9|8,1,2,3):label(Hi,0,0,9)/a.jpg
    /insecure/rs:fill-down:40:30:0:1/c:0.5:20:fp:0.2:0.9/g:soea:3:0.1/rot:90/dpr:2/z:2:3/mw:9/exar:1/plain/local:///a.jpg@webp
    /_/pr:card/t:9:fff/wm:0.5:re:1:2:0.3/wmu:YS5qcGc/a:-9:2:0/bg:1:2:3/fq:png:9/att:1/fn:YQ:1/exp:9/aHR0cDovL2EudGVzdC9i.png
    /:locale/x/*file?/{locale}/é{file}.jpg";
const TOKENS: &str = "&w= &h= &width= &fit= &focal= &fm= &q= &dpr= &ar= &rect= &rotate= &flip= &blur= &bg= &preset=
    &crop= &fp-z= &auto= &w64= &url= &sig= &s= &expires= &amp; ,gravity= ,trim= ,w= x : ; , ( ) = & ? # % %00 %ff %2F
    %3F %C3%A9 é 日本 + .. // { } * cover crop pad fill scale-down auto asset json original blurhash rgb( hsl(1,2
    from calc( ff0 focalpoint faces entropy left / _ . - @ | /c_pad,w_9,h_1.5 /c_mpad ,g_xy_center ,w_ ,ar_
    ,x_- /a_270 /l_a /fl_layer_apply 0x0/ ): /rt:auto /rt:force /el:1 /g:sm 1e300 0.0000001 99999999999";
const DIALECTS: [Dialect; 10] = {
    use Dialect::*;
    [Uniform, Imgix, Cloudflare, Netlify, Next, Cloudinary, Contentful, Sanity, Thumbor, Imgproxy]
};

#[test]
fn dialects() {
    let mut presets = Presets::default();
    presets.add("Card", "width=400&height=300&fit=cover", 4096).unwrap();
    let mut png = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(97, 61).write_to(&mut png, image::ImageFormat::Png).unwrap();
    let source = Source::probe(png.get_ref(), &Limits::default()).unwrap();
    let seeds = words(SEEDS).into_iter().map(Vec::from).collect();
    let (shape, tokens) = (Shape::Text, words(TOKENS));
    Target { name: "dialects", shape, seeds, tokens, rounds: 5000, helper: None }.run(|bytes| {
        let url = String::from_utf8_lossy(bytes);
        let Reference { path, query, .. } = Reference::split(&url);
        sign(&url);
        route(path, query);
        let outcomes = DIALECTS.map(|dialect| {
            let wrapped = Wrapped::of(dialect, path, query);
            if let Some(source) = wrapped.as_ref().and_then(|wrapped| wrapped.source.as_deref()) {
                route(Reference::split(source).path, query);
            }
            let verdict = dialect.verify_path(&[Secret::new("ab:cd")], path);
            assert!(verdict.is_none_or(|verdict| verdict.is_err()));
            plan(dialect, wrapped.as_ref().map_or(query, |it| &it.options), &presets, &source)
        });
        outcomes.concat()
    });
}

/// Whatever a dialect accepts can be planned or refused, and what it refuses is the client's fault.
fn plan(dialect: Dialect, options: &str, presets: &Presets, source: &Source) -> String {
    let rules = Rules { dialect, ..Rules::trusting(presets, 4096) };
    let transform = match parse(Some(options), &rules, &HeaderMap::new()) {
        Ok(asked) => asked.transform_for(source),
        Err(failure) => {
            assert_eq!(failure.status, 400);
            return failure.to_string().chars().take(12).collect();
        }
    };
    assert!(transform.dpr.is_finite() && transform.blur.is_finite() && transform.quality >= 1);
    let tones = [transform.brightness, transform.contrast, transform.saturation];
    assert!(tones.iter().all(|tone| (0.0..=Transform::MAX_TONE).contains(tone)));
    assert!(transform.zoom.is_finite() && transform.width != Some(Length::Pixels(0)));
    let plan = Plan::new(&transform, source, None, Accepted::default(), &Limits::default());
    let estimates = plan.map(|plan| (plan.cost(source), plan.working_bytes(source)));
    format!("{:?} {}", transform.fit, estimates.is_ok())
}

/// The text as a path under a route, and as a route's own pattern and template.
fn route(raw_path: &str, query: &str) {
    let Ok(path) = query::decode_path(raw_path) else { return };
    for pattern in ["/:locale/products/:sku/*file", &path].into_iter().flat_map(Pattern::parse) {
        pattern.fixed_directory();
        let Some(variables) = pattern.capture(&path) else { continue };
        assert_eq!(pattern.fill(|name| lookup(&variables, name)).as_deref(), Some(&*path));
        for template in ["/{locale}/é{sku}-{file}", query].into_iter().flat_map(Template::parse) {
            template.fixed_directory();
            template.guess(&template.expand(&variables), pattern.rest_name());
            template.guess(&path, None);
        }
    }
}

/// No mutation makes a signature, and a signed URL holds for its own path and query only.
fn sign(url: &str) {
    let keys = [Secret::new("a key")];
    let verify = |url: &str| {
        let Reference { path, query, .. } = Reference::split(url);
        assert!(signing::verify_imgix(&keys, path, query).is_err());
        signing::verify(&keys, &query::decode_path(path)?, query)
    };
    assert!(verify(url).is_err());
    if let Ok(uri) = url.parse() {
        query::redacted(&uri);
    }
    let Ok(signed) = signing::sign(url, &keys[0], None) else { return };
    if let Err(failure) = verify(&signed) {
        assert!(failure.to_string().contains("expire"), "{failure}");
    }
    assert!(verify(&format!("{signed}&w=1")).is_err());
}
