//! `focalis serve`.

use std::io::Write;
use std::time::Duration;

use anyhow::Context;
use focalis_proxy::{Config, Flags, Reloader, Server, Stop};
use tokio::signal::unix::{Signal, SignalKind, signal};

/// The same number on Linux, macOS and the BSDs.
const SIGXFSZ: i32 = 25;

pub(crate) fn run(mut flags: Flags) -> anyhow::Result<()> {
    let samples = (flags.origin.is_none() && flags.config.is_none())
        .then(|| use_samples(&mut flags))
        .transpose()?;
    let config = Config::load(&flags)?;
    let _logging = crate::logging::start(config.log_format())?;
    config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    crate::allocator::keep_under(config.memory_ceiling())?;
    let runtime =
        tokio::runtime::Builder::new_multi_thread().thread_name("network").enable_all().build()?;
    let result = runtime.block_on(async {
        // Before the address is printed, so that a signal sent on seeing it is handled.
        let (hangups, stop) = (signal(SignalKind::hangup())?, stop_signal()?);
        // Unhandled, a write past the limit on a file's size would end the process.
        let _file_too_large = signal(SignalKind::from_raw(SIGXFSZ))?;
        let server = Server::bind(config.clone()).await?;
        let mut banner = banner(&server);
        if let Some(samples) = &samples {
            banner += &tour(&server.url(), &config, samples);
        }
        // A closed stdout is no reason not to serve.
        drop(std::io::stdout().write_all(banner.as_bytes()));
        tokio::spawn(reload_on(hangups, server.reloader(), flags));
        server.run(stop).await;
        Ok(())
    });
    runtime.shutdown_timeout(Duration::from_secs(1));
    result
}

struct Samples {
    directory: tempfile::TempDir,
    /// A key that the user gave is never printed.
    generated_purge_key: Option<String>,
}

fn use_samples(flags: &mut Flags) -> anyhow::Result<Samples> {
    let directory = tempfile::Builder::new()
        .prefix("focalis-samples-")
        .tempdir()
        .context("cannot make a directory for the samples")?;
    focalis_proxy::write_samples(directory.path()).context("cannot draw the samples")?;
    let generated_purge_key = flags.purge_key.is_none().then(focalis_proxy::generate_key);
    flags.purge_key = flags.purge_key.take().or(generated_purge_key.clone());
    flags.origin = Some(directory.path().to_string_lossy().into());
    flags.studio.get_or_insert(true);
    Ok(Samples { directory, generated_purge_key })
}

fn banner(server: &Server) -> String {
    let mut text = format!("focalis listening on {}\n", server.url());
    text.extend(
        server
            .metrics_address()
            .map(|address| format!("focalis metrics on http://{address}/metrics\n")),
    );
    text.extend(server.studio_url().map(|url| format!("studio: {url}\n")));
    text
}

fn tour(base: &str, config: &Config, samples: &Samples) -> String {
    let pictures = [
        "/balloon.jpg?width=800",
        "/balloon.jpg?width=400&height=800&fit=cover&focal=0.2x0.2",
        "/lighthouse.jpg?width=500&height=700&fit=cover&focal=auto",
        "/tulip.jpg?width=800&ar=16:9&focal=auto",
        "/logo.png?width=400&height=200&fit=pad&background=ivory",
    ];
    let urls = pictures
        .map(|picture| format!("{base}{picture}"))
        .map(|url| config.sign(&url, None).unwrap_or(url));
    let key = samples.generated_purge_key.as_deref().unwrap_or("$FOCALIS_PURGE_KEY");
    format!(
        "\nNo origin was given, so these are sample pictures, kept in {}:\n  {}\n\n\
         Purge one by its surrogate key:\n  \
         curl -X POST {base}/api/v1/invalidation -H \"x-purge-key: {key}\" -d '{{\"surrogateKeys\":[\"balloon\"]}}'\n\n\
         Serve your own with --origin DIRECTORY or --origin URL.\n",
        samples.directory.path().display(),
        urls.join("\n  "),
    )
}

fn stop_signal() -> std::io::Result<impl Future<Output = Stop>> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        let stop = tokio::select! {
            _ = terminate.recv() => Stop::Drain,
            _ = interrupt.recv() => Stop::Promptly,
        };
        tracing::info!("stopping once the requests in flight have finished");
        tokio::spawn(async move {
            interrupt.recv().await;
            std::process::exit(130);
        });
        stop
    })
}

async fn reload_on(mut hangups: Signal, reloader: Reloader, flags: Flags) {
    while hangups.recv().await.is_some() {
        match tokio::task::block_in_place(|| reloader.reload(&flags)) {
            Ok(()) => tracing::info!("config reloaded"),
            Err(error) => tracing::error!(
                error = error.to_string(),
                "config not reloaded; the old one stays in force"
            ),
        }
    }
}
