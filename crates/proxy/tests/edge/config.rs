use focalis_proxy::{Config, Flags};

const ORIGIN: &str = "[origins.dam]\nurl = 'https://dam.example.com/'\n";

/// The number of routes, or the error.
fn check(bytes: impl AsRef<[u8]>) -> Result<usize, String> {
    let home = tempfile::tempdir().unwrap();
    std::fs::write(home.path().join("focalis.toml"), bytes).unwrap();
    let mut flags = Flags::default();
    flags.config = Some(home.path().join("focalis.toml"));
    Config::load(&flags).and_then(|config| config.check()).map_err(|error| error.to_string())
}

/// A route whose sixth line is the last of its required keys.
fn route(more: &str) -> String {
    format!("{ORIGIN}[[routes]]\nid = 'r'\npath = '/:sku/*file'\norigin = 'dam'\n{more}")
}

/// Configs that users have stored must keep loading, so this file only ever gains keys.
#[test]
fn a_config_with_every_key_loads() {
    assert_eq!(check(include_str!("every-key.toml")), Ok(2));
}

#[test]
fn an_error_names_its_line_and_cause() {
    for (config, line, cause) in [
        ("\nlisten_on = 1".into(), 2, "unknown field `listen_on`"),
        ("\n\nttl = 'soon'".into(), 3, "not a duration"),
        ("cache_size = '1 parsec'".into(), 1, "not a size"),
        ("\nstudio = \n".into(), 2, ""),
        ("\norigin = 'no/such/directory'".into(), 2, "cannot be read"),
        ("\npurge_key = '${FOCALIS_TEST_UNSET}'".into(), 2, "FOCALIS_TEST_UNSET is not set"),
        ("\npurge_key = ''".into(), 2, "empty"),
        ("\nredis = 'localhost'".into(), 2, "Redis"),
        ("[limits]\nmax_frames = 0".into(), 2, "above 0"),
        ("\n[hooks.other]\nsecret = 's'".into(), 2, "unknown variant"),
        ("[presets]\na = 'w=1'\nb = 'widht=1'".into(), 3, "widht"),
        ("[presets]\na = 'fit=crop'".into(), 2, "fit must be"),
        ("[origins.a]\nurl = 'ftp://host'".into(), 2, "http(s)"),
        (format!("\n{ORIGIN}region = 'eu'"), 2, "S3 origins only"),
        (route("tll = '1s'"), 7, "unknown field `tll`"),
        (route("source = '/{locale}/{file}'"), 7, "{locale}"),
        (route("source = '/../{file}'"), 7, "dot segments"),
        (route("keys = [\n'a',\n'{sku'\n]"), 9, "{"),
        (route("locales = { en = [] }"), 7, ":locale"),
        (route("dialect = 'akamai'"), 7, "imgix"),
        (route("min_ttl = '2m'\nmax_ttl = '1m'"), 7, "longer than max_ttl"),
        (route("browser_ttl = 'source'"), 7, "or \"origin\""),
        (route("source_query = 'id'"), 7, "a list of names"),
        (route("base_path = 'shop'"), 7, "like /shop"),
        (route("base_path = '/_focalis'"), 7, "service's own"),
        (format!("{ORIGIN}ca_file = 'focalis.toml'"), 3, "not a PEM file"),
        (route("signed = true"), 7, "sign_keys"),
        (route("[[routes]]\nid = 'r'\npath = '/a'\norigin = 'dam'"), 8, "already"),
        (route("").replace("origin = 'dam'", "origin = 'mad'"), 6, "[origins.mad]"),
        (route("").replace("/:sku/*file", "/*file/:sku"), 5, "follow"),
        (route("").replace(":sku", "{sku}"), 5, ":name"),
        (route("").replace("id = 'r'\n", ""), 3, "missing field `id`"),
    ] {
        let error = check(&config).expect_err(&config);
        assert!(
            error.contains(&format!("focalis.toml, line {line}: ")) && error.contains(cause),
            "{config}\n=> {error}"
        );
    }
    assert!(check(ORIGIN).unwrap_err().contains("[[routes]]"));
}

#[test]
fn an_error_never_repeats_a_secret() {
    for config in [
        "purge_key = 'hunter2' x",
        "purge_key = ['hunter2']",
        "sign_keys = [['hunter2']]",
        "redis = 'nope://:hunter2@x'",
    ] {
        assert!(!check(config).unwrap_err().contains("hunter2"), "{config}");
    }
}

#[test]
fn variables_expand_in_values_and_not_in_comments() {
    let config = route("# ${FOCALIS_TEST_UNSET}\npurge_key = '$${FOCALIS_TEST_UNSET}'");
    assert_eq!(
        check(
            config
                .replace("[origins.dam]", "[origins.focalis-proxy]")
                .replace("'dam'", "'${CARGO_PKG_NAME}'")
        ),
        Ok(1)
    );
}

#[test]
fn a_config_reads_the_same_however_it_was_saved() {
    let windows = |config: String| format!("\u{feff}# café\n{config}").replace('\n', "\r\n");
    let utf16 = |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    assert_eq!((check(windows(route(""))), check(utf16(windows(route(""))))), (Ok(1), Ok(1)));
    assert!(check(utf16(windows(route("tll = 1")))).unwrap_err().contains("line 8"));
    assert_eq!(check(format!("# old Mac\n{}", route("")).replace('\n', "\r")), Ok(1));
    assert!(check(route("tll = 1").replace('\n', "\r")).unwrap_err().contains("line 7"));
    assert!(check(b"\n# caf\xe9\n").unwrap_err().contains("line 2 is not UTF-8"));
}
