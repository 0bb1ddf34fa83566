use super::every_dialect;

const IPHONE: (&str, &str) = ("user-agent", "Mozilla/5.0 (iPhone)");

#[tokio::test]
async fn a_hint_picks_one_of_a_few_widths_and_every_answer_says_what_it_varies_by() {
    let (_origin, edge) = every_dialect().await;
    let cloudflare = "/cdn-cgi/image/width=auto,fit=contain/a%20b.png";
    let listed = "/cdn-cgi/image/width=(m=auto,mb=90,bp=(400,200))/a%20b.png";
    let imgix = "/ix/a%20b.png?ch=Width,DPR&w=100";
    let cloudinary = "/image/upload/w_auto:100:90,dpr_auto/a%20b.png";
    for (target, headers, width, varies_by) in [
        (cloudflare, &[("sec-ch-viewport-width", "280")][..], 320, "Sec-CH-Viewport-Width"),
        (cloudflare, &[("sec-ch-viewport-width", "1e9")], 1200, "Sec-CH-Viewport-Width"),
        (cloudflare, &[("sec-ch-viewport-width", "NaN"), IPHONE], 768, "User-Agent"),
        (cloudflare, &[], 1200, "Sec-CH-Viewport-Width"),
        (listed, &[("viewport-width", "201")], 400, "Viewport-Width"),
        (listed, &[IPHONE], 90, "User-Agent"),
        (imgix, &[], 100, "Sec-CH-Width"),
        (imgix, &[("sec-ch-dpr", "1.75")], 200, "Sec-CH-DPR"),
        (imgix, &[("sec-ch-dpr", "2"), ("sec-ch-width", "401")], 480, "Sec-CH-Width"),
        (cloudinary, &[], 90, "Sec-CH-DPR"),
        (cloudinary, &[("sec-ch-dpr", "3"), ("sec-ch-width", "401")], 500, "Sec-CH-Width"),
    ] {
        let response = edge.get_with(target, headers).await;
        assert_eq!(response.pixels().width(), width, "{target} {headers:?}");
        assert!(response.header("vary").split(", ").any(|name| name == varies_by), "{target}");
        assert_eq!(response.header("focalis-unsupported"), "");
    }
    let unasked = edge.get_with("/ix/a%20b.png?w=100", &[("sec-ch-width", "401")]).await;
    assert_eq!((unasked.pixels().width(), unasked.header("vary")), (100, ""));
}

#[tokio::test]
async fn a_hot_url_still_follows_its_hints() {
    let (_origin, edge) = every_dialect().await;
    let target = "/ix/a%20b.png?ch=Width&w=30";
    for _ in 0..30 {
        assert_eq!(edge.get(target).await.pixels().width(), 30);
    }
    assert_eq!(edge.get_with(target, &[("sec-ch-width", "99")]).await.pixels().width(), 160);
}
