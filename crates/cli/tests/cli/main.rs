//! The binary, as a user runs it.

mod explain;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use image::{Rgb, RgbImage};

fn focalis(directory: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_focalis"));
    command
        .env_clear()
        .env("TMPDIR", directory)
        .current_dir(directory)
        .args(arguments.split_whitespace());
    command
}

/// Standard output on success, and standard error on failure.
fn run(command: &mut Command) -> Result<String, String> {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

/// A directory with `a.png`, 90×30, in thirds of red, green and blue.
fn home() -> tempfile::TempDir {
    let home = tempfile::tempdir().unwrap();
    let stripes = RgbImage::from_fn(90, 30, |x, _| {
        Rgb([0, 1, 2].map(|third| if x / 30 == third { 255 } else { 0 }))
    });
    stripes.save(home.path().join("a.png")).unwrap();
    home
}

struct Serving {
    child: Child,
    printed: Vec<String>,
}

impl Serving {
    /// Reads what the edge prints, up to the line that starts with `last`.
    fn start(command: &mut Command, last: &str) -> Self {
        let mut serving = Self {
            child: command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap(),
            printed: Vec::new(),
        };
        let mut lines = BufReader::new(serving.child.stdout.take().unwrap()).lines();
        while !serving.printed.last().is_some_and(|line| line.starts_with(last)) {
            serving
                .printed
                .push(lines.next().expect("the edge ended early").unwrap().trim().into());
        }
        serving
    }

    fn url(&self) -> &str {
        self.printed[0].strip_prefix("focalis listening on ").unwrap()
    }

    /// The response as text.
    fn get(&self, target: &str) -> String {
        let mut stream = TcpStream::connect(self.url().trim_start_matches("http://")).unwrap();
        let target = target.trim_start_matches(self.url());
        write!(
            stream,
            "GET {target} HTTP/1.1\r\nhost: edge\r\naccept: image/avif\r\nconnection: close\r\n\r\n"
        )
        .unwrap();
        let mut response = Vec::new();
        stream.read_to_end(&mut response).unwrap();
        String::from_utf8_lossy(&response).into()
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        drop(self.child.kill().and_then(|()| self.child.wait()));
    }
}

#[test]
fn with_no_origin_the_printed_urls_and_purge_key_work() {
    let home = home();
    let edge = Serving::start(&mut focalis(home.path(), "serve --listen 127.0.0.1:0"), "curl");
    let urls: Vec<_> = edge.printed.iter().filter(|line| line.starts_with("http")).collect();
    assert!(urls.len() >= 3);
    for url in &urls {
        let response = edge.get(url);
        assert!(response.starts_with("HTTP/1.1 200") && response.contains("ftypavif"), "{url}");
    }
    assert!(
        edge.printed[1].contains("/_focalis/studio#key=")
            && edge.get("/_focalis/studio").contains("<html")
    );
    let key = edge
        .printed
        .last()
        .unwrap()
        .split("x-purge-key: ")
        .nth(1)
        .unwrap()
        .split('"')
        .next()
        .unwrap();
    let purge = format!("purge --url {} --key balloon", edge.url());
    assert!(
        run(focalis(home.path(), &purge).env("FOCALIS_PURGE_KEY", "wrong"))
            .unwrap_err()
            .contains("401")
    );
    assert!(edge.get(urls[0]).contains("focalis; hit"));
    assert_eq!(
        run(focalis(home.path(), &purge).env("FOCALIS_PURGE_KEY", key)).unwrap(),
        "purged 1 source\n"
    );
    assert!(edge.get(urls[0]).contains("focalis; fwd=miss"));
}

#[test]
fn flags_beat_the_environment_which_beats_the_file() {
    let home = home();
    std::fs::write(home.path().join("f.toml"), "origin = '.'\nttl = '3s'\nlisten = '127.0.0.1:0'")
        .unwrap();
    for (flag, variable, ttl) in [("", None, 3), ("", Some("4s"), 4), ("--ttl 5s", Some("4s"), 5)] {
        let mut command = focalis(home.path(), &format!("serve {flag}"));
        command.env("FOCALIS_CONFIG", "f.toml").envs(variable.map(|ttl| ("FOCALIS_TTL", ttl)));
        assert!(
            Serving::start(&mut command, "focalis")
                .get("/a.png")
                .contains(&format!("cdn-cache-control: max-age={ttl}\r"))
        );
    }
}

#[test]
fn sign_prints_a_url_that_a_signed_edge_serves() {
    let home = home();
    let edge = Serving::start(
        &mut focalis(
            home.path(),
            "serve --origin . --listen 127.0.0.1:0 --sign-key a --sign-key b",
        ),
        "focalis",
    );
    let signed = run(&mut focalis(
        home.path(),
        &format!("sign {}/a.png?w=9 --expires 1h --sign-key b", edge.url()),
    ))
    .unwrap();
    assert!(
        edge.get(signed.trim()).starts_with("HTTP/1.1 200")
            && edge.get("/a.png?w=9").starts_with("HTTP/1.1 403")
    );
}

#[test]
fn render_takes_its_format_from_the_query_else_the_extension() {
    let home = home();
    let render =
        |arguments: &str| run(&mut focalis(home.path(), &format!("render a.png {arguments}")));
    let output = |name| std::fs::read(home.path().join(name)).unwrap();
    std::fs::write(home.path().join("a.png.json"), r#"{"focal": {"x": 1, "y": 0}}"#).unwrap();
    render("w=10&h=10&fit=cover&focal=asset -o out.png").unwrap();
    let cropped = image::load_from_memory(&output("out.png")).unwrap().into_rgb8();
    assert_eq!((cropped.dimensions(), cropped.get_pixel(5, 5).0), ((10, 10), [0, 0, 255]));
    render("?w=10&format=jpeg -o out.webp").unwrap();
    assert_eq!(image::guess_format(&output("out.webp")).unwrap(), image::ImageFormat::Jpeg);
    render("w=10 --avif-encoder ravif -o out.AVIF").unwrap();
    assert_eq!(&output("out.AVIF")[4..12], b"ftypavif");
    assert!(render("w=0 -o never.png").unwrap_err().contains("w must be"));
    assert!(render("w=10 -o never.xyz").unwrap_err().contains("format="));
    assert!(!home.path().join("never.png").exists());
}

#[test]
fn check_names_the_line_at_fault() {
    let home = home();
    std::fs::write(home.path().join("f.toml"), "origin = '.'\npurge_key = '${KEY}'").unwrap();
    let check = || focalis(home.path(), "check --config f.toml");
    assert_eq!(
        run(&mut check()).unwrap_err(),
        "focalis: f.toml, line 2: the environment variable KEY is not set\n"
    );
    assert_eq!(
        run(check().env("KEY", "it's \"quoted\"")).unwrap(),
        "f.toml is valid, with 1 route\n"
    );
}

#[test]
fn purge_needs_a_selection_and_completions_list_the_flags() {
    let home = home();
    assert!(
        run(&mut focalis(home.path(), "purge --url http://127.0.0.1:1 --soft"))
            .unwrap_err()
            .contains("--all")
    );
    assert!(run(&mut focalis(home.path(), "completions bash")).unwrap().contains("--avif-encoder"));
}

#[test]
fn check_warns_of_a_route_that_can_never_match() {
    let home = home();
    let route = |(id, path)| format!("[[routes]]\nid = '{id}'\npath = '{path}'\norigin = 'o'\n");
    let routes = [("all", "/:a/*f"), ("late", "/x/y/:f"), ("top", "/:f")].map(route).concat();
    std::fs::write(home.path().join("f.toml"), format!("origins.o.url = '.'\n{routes}")).unwrap();
    let warnings =
        String::from_utf8(focalis(home.path(), "check --config f.toml").output().unwrap().stderr)
            .unwrap();
    assert!(
        warnings.contains("\"late\" is never used") && warnings.lines().count() == 1,
        "{warnings}"
    );
}
