use std::path::{Path, PathBuf};

use bytes::Bytes;
use focalis_proxy::{Config, ConfigError, Flags, Reloader, Server, Stop};
use http::{HeaderMap, Method};
use serde_json::Value;
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

pub(crate) const KEY: &str = "server-key";

/// An edge on a free port. Its config file is beside an empty directory `pictures`.
pub(crate) struct Edge {
    pub(crate) url: String,
    pub(crate) home: TempDir,
    pub(crate) flags: Flags,
    metrics_url: String,
    reloader: Reloader,
    client: reqwest::Client,
    stop: oneshot::Sender<()>,
    running: JoinHandle<()>,
}

impl Edge {
    pub(crate) async fn start(config: &str) -> Self {
        Self::start_with(config, |flags| flags.purge_key = Some(KEY.into())).await
    }

    /// With `script.js` beside the config.
    pub(crate) async fn with_script(config: &str, script: &str) -> Self {
        Self::start_with(config, |flags| {
            std::fs::write(flags.config.as_ref().unwrap().with_file_name("script.js"), script)
                .unwrap();
            flags.purge_key = Some(KEY.into());
        })
        .await
    }

    pub(crate) async fn start_with(config: &str, adjust: impl FnOnce(&mut Flags)) -> Self {
        let home = tempfile::tempdir().unwrap();
        std::fs::create_dir(home.path().join("pictures")).unwrap();
        std::fs::write(home.path().join("focalis.toml"), config).unwrap();
        let mut flags = Flags::default();
        flags.config = Some(home.path().join("focalis.toml"));
        flags.listen = "127.0.0.1:0".parse().ok();
        flags.metrics_listen = flags.listen;
        adjust(&mut flags);
        Self::start_in(home, flags).await
    }

    /// Stops in good order, does `meanwhile` in its home, and starts again there.
    pub(crate) async fn restart_after(self, meanwhile: impl FnOnce(&Path)) -> Self {
        let Self { home, flags, client, stop, running, .. } = self;
        drop((client, stop.send(())));
        running.await.unwrap();
        meanwhile(home.path());
        Self::start_in(home, flags).await
    }

    pub(crate) async fn restart(self) -> Self {
        self.restart_after(|_| ()).await
    }

    async fn start_in(home: TempDir, flags: Flags) -> Self {
        let server = Server::bind(Config::load(&flags).unwrap()).await.unwrap();
        let (url, reloader) = (server.url(), server.reloader());
        let metrics_url = format!("http://{}/metrics", server.metrics_address().unwrap());
        let (stop, stopped) = oneshot::channel();
        let running = tokio::spawn(server.run(async {
            drop(stopped.await);
            Stop::Promptly
        }));
        focalis_origin::install_tls_provider();
        let client = reqwest::Client::builder()
            .no_gzip()
            .no_brotli()
            .redirect(reqwest::redirect::Policy::none())
            .build()
            .unwrap();
        Self { url, home, flags, metrics_url, reloader, client, stop, running }
    }

    pub(crate) async fn on_directory() -> Self {
        Self::start("origin = 'pictures'").await
    }

    pub(crate) fn reload(&self, config: &str) -> Result<(), ConfigError> {
        std::fs::write(self.home.path().join("focalis.toml"), config).unwrap();
        self.reloader.reload(&self.flags)
    }

    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.home.path().join("pictures").join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.file(name).parent().unwrap()).unwrap();
        std::fs::write(self.file(name), bytes).unwrap();
    }

    pub(crate) async fn send(
        &self,
        method: Method,
        target: &str,
        headers: &[(&str, &str)],
        body: impl Into<Vec<u8>>,
    ) -> Response {
        let request =
            self.client.request(method, format!("{}{target}", self.url)).body(body.into());
        let request =
            headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let response = request.send().await.unwrap();
        Response {
            status: response.status().as_u16(),
            headers: response.headers().clone(),
            body: response.bytes().await.unwrap(),
        }
    }

    pub(crate) async fn get(&self, target: &str) -> Response {
        self.get_with(target, &[]).await
    }

    pub(crate) async fn get_with(&self, target: &str, headers: &[(&str, &str)]) -> Response {
        self.send(Method::GET, target, headers, "").await
    }

    pub(crate) async fn post(&self, target: &str, key: &str, body: impl Into<Vec<u8>>) -> Response {
        self.send(Method::POST, target, &[("x-purge-key", key)], body).await
    }

    /// Returns the number of sources purged.
    pub(crate) async fn purge(&self, body: &str) -> u64 {
        self.post("/api/v1/invalidation", KEY, body).await.sources()
    }

    /// Sends a target as it is spelled, which no URL library would. Dropping the result hangs up.
    pub(crate) async fn begin_raw(&self, target: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.url.trim_start_matches("http://")).await.unwrap();
        stream
            .write_all(
                format!("GET {target} HTTP/1.1\r\nhost: edge\r\nconnection: close\r\n\r\n")
                    .as_bytes(),
            )
            .await
            .unwrap();
        stream
    }

    pub(crate) async fn raw_status(&self, target: &str) -> u16 {
        let mut answer = Vec::new();
        self.begin_raw(target).await.read_to_end(&mut answer).await.unwrap();
        String::from_utf8_lossy(&answer[9..12]).parse().unwrap()
    }

    /// A figure of a tier, such as `hits_total`.
    pub(crate) async fn tier(&self, figure: &str, tier: &str, kind: &str) -> u64 {
        self.metric(&format!("tier_{figure}{{tier=\"{tier}\",kind=\"{kind}\"}}")).await
    }

    /// A sample's value, by its name after `focalis_` and its labels.
    pub(crate) async fn metric(&self, sample: &str) -> u64 {
        let text = self.client.get(&self.metrics_url).send().await.unwrap().text().await.unwrap();
        text.lines()
            .find_map(|line| line.strip_prefix(&format!("focalis_{sample} "))?.parse().ok())
            .unwrap_or(0)
    }
}

#[derive(Debug)]
pub(crate) struct Response {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
}

impl Response {
    /// Empty if it is absent.
    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub(crate) fn cache(&self) -> &str {
        self.header("cache-status")
            .strip_prefix("focalis; ")
            .unwrap_or_else(|| panic!("no Cache-Status: {self:?}"))
    }

    /// A `max-age` counts down from the fetch, which on a busy machine may be seconds ago.
    #[track_caller]
    pub(crate) fn expect_lifetime(&self, name: &str, expected: &str) {
        let split = |text: &str| {
            let digits: String = text.chars().filter(char::is_ascii_digit).collect();
            (text.replace(&digits, ""), digits.parse::<u64>().unwrap_or(0))
        };
        let (sent, wanted) = (split(self.header(name)), split(expected));
        let is_close = (wanted.1.saturating_sub(3)..=wanted.1).contains(&sent.1);
        assert!(sent.0 == wanted.0 && is_close, "{name}: {}, not {expected}", self.header(name));
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub(crate) fn sources(&self) -> u64 {
        assert_eq!(self.status, 200, "{self:?}");
        self.json()["sources"].as_u64().unwrap()
    }

    /// Checks the form of an error and returns its message.
    #[track_caller]
    pub(crate) fn error(&self, status: u16) -> String {
        let form = (self.status, self.header("content-type"), self.header("cache-control"));
        assert_eq!(
            form,
            (status, "application/json", "no-store"),
            "{}",
            String::from_utf8_lossy(&self.body)
        );
        assert!(self.json()["code"].is_string());
        self.json()["errorMessage"].as_str().unwrap().into()
    }

    #[track_caller]
    pub(crate) fn pixels(&self) -> image::RgbImage {
        assert_eq!(self.status, 200, "{self:?}");
        image::load_from_memory(&self.body).unwrap().into_rgb8()
    }

    #[track_caller]
    pub(crate) fn colour(&self) -> [u8; 3] {
        self.pixels().get_pixel(0, 0).0
    }

    /// For an unscaled crop of `ramp`, the source column of its left edge, to a multiple of 3.
    #[track_caller]
    pub(crate) fn left_edge(&self) -> u32 {
        u32::from(self.colour()[0]) * 3
    }
}
