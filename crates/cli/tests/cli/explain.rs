use std::fs::{self, File};

use super::{focalis, run};

/// Nothing listens at either origin.
const CONFIG: &str = "
sign_keys = ['ab:cd']
origins.dam.url = 'http://127.0.0.1:9/files/'
origins.bucket = { url = 's3://assets/web', endpoint = 'http://127.0.0.1:9', region = 'r' }
routes = [
    { id = 'cld', path = '/*f', origin = 'dam', dialect = 'cloudinary' },
    { id = 'ip', path = '/*f', origin = 'bucket', dialect = 'imgproxy' },
    { id = 'th', path = '/*f', origin = 'dam', dialect = 'thumbor', signed = true },
]";

fn explain(urls: &str, input: impl AsRef<[u8]>) -> String {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("f.toml"), CONFIG).unwrap();
    fs::write(home.path().join("log"), input).unwrap();
    let mut command = focalis(home.path(), &format!("explain --config f.toml {urls}"));
    let printed = run(command.stdin(File::open(home.path().join("log")).unwrap())).unwrap();
    printed
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n")
        .collect()
}

#[test]
fn says_what_each_url_would_do() {
    let urls = [
        "https://res.cloudinary.com/demo/image/upload/c_fill,g_auto,w_400,h_300/e_sepia/f_auto,q_auto/v17/shoes/red.jpg",
        "/insecure/c:0.5:0/w:300/plain/s3://assets/web/a.jpg@webp",
        "/insecure/plain/s3://assets/website/a.jpg",
        "/unsafe/9x9/a.jpg",
    ];
    let expected = [
        "route cld\nsource /shoes/red.jpg on dam\n\
        query width=400&height=300&fit=cover&focal=auto&quality=auto\nunsupported e_sepia\n",
        "route ip\nsource /a.jpg on bucket\n\
        query rect=750,0,1500,2000&width=300&fit=contain&format=webp&quality=80\n\
        also the query is for a source of 3000x2000\n",
        "refused 403: the source is not on a configured origin\n",
        "refused 403: this route needs a signed URL, and the signature is missing\n",
    ];
    let all: Vec<_> =
        urls.iter().zip(expected).map(|(url, rest)| format!("{url}\n{rest}")).collect();
    assert_eq!(explain(&urls.join(" "), ""), all.join("\n"));
}

#[test]
fn sums_up_urls_and_the_lines_of_access_logs() {
    let log: [&[u8]; 9] = [
        b"https://img.example.com/image/upload/w_9/a.jpg",
        br#"10.0.0.1 - - [1/Jan/2026:00:00:00 +0000] "GET /image/upload/e_sepia/a.jpg HTTP/1.1" 200 9 "https://a.test/" "curl""#,
        br#"{"level":"INFO","method":"GET","url":"/image/upload/e_sepia/o_50/b.jpg","status":200}"#,
        br#"2026-01-01T00:00:00Z  INFO request id="1" method=GET url="/-/9x9/a.jpg" status=200"#,
        b"/image/upload/w_wide/a.jpg",
        br#"10.0.0.1 - - [1/Jan/2026:00:00:00 +0000] "POST /login HTTP/1.1" 200 9"#,
        br#"{"method":"GET","url":"/_focalis/health"}"#,
        b"\xff\xfe",
        b"",
    ];
    let expected = "5 URLs\n2 exact (40.0%)\n2 approximated (40.0%)\n1 refused (20.0%)\n\
        3 other lines, skipped\n\nApproximated, by parameter:\n\
        2 e_sepia, as in /image/upload/e_sepia/a.jpg\n1 o, as in /image/upload/e_sepia/o_50/b.jpg\n\n\
        Refused, by reason:\n1 400: w must be a number, as in /image/upload/w_wide/a.jpg\n";
    assert_eq!(explain("-", log.join(&b"\r\n"[..])), expected);
}
