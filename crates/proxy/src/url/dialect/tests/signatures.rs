use super::*;

/// Signed with the key `ab:cd` by the services' JavaScript clients, and as imagor is documented to.
const SIGNED: [(Dialect, &str); 6] = [
    (Dialect::Cloudinary, "/d/image/upload/s--gXtjmJDW--/c_scale,w_40/v1/shoes/red%20hat.jpg"),
    (
        Dialect::Cloudinary,
        "/d/image/upload/s--E0XkKWT9WNosjL91QDyqnf3jrI6jvWRJ--/c_scale,w_40/v1/shoes/red%20hat.jpg",
    ),
    (Dialect::Cloudinary, "/d/image/upload/s--E0XkKWT9--/c_scale,w_40/v1/shoes/red%20hat.jpg"),
    (Dialect::Thumbor, "/o5Y5lXXHk-PZSzJQDNXdEidUGbM=/40x30/shoes/red.jpg"),
    (Dialect::Thumbor, "/RFgq5F12bi0duuvjZZjEmYtPQ0g5tRF3ozvi4-IV/40x30/shoes/red.jpg"),
    (Dialect::Imgproxy, "/vmuvEt4iYadfmrbBRr5a1Do8ewS87t2R59x8NNebNLw/w:40/plain/local:///red.jpg"),
];

#[test]
fn a_signature_holds_for_its_own_url_under_any_listed_key() {
    let keys = ["other", "ab:cd", "12:34"].map(Secret::new);
    for (dialect, path) in SIGNED {
        let holds = |keys: &[Secret], path: &str| dialect.verify_path(keys, path).unwrap().is_ok();
        assert!(holds(&keys, path) && !holds(&keys[2..], path), "{path}");
        let signature = path.split('/').max_by_key(|it| (it.starts_with("s--"), it.len())).unwrap();
        for altered in [
            path.replace("40", "41"),
            path.replace("red", "blue"),
            path.replace(signature, "unsafe"),
            path.replace(signature, "insecure"),
            path.replace(signature, &signature[1..]),
            path.replace(signature, &signature[..signature.len() - 1]),
            path.replace(&format!("/{signature}"), ""),
            without_signature(path).into(),
        ] {
            assert!(!holds(&keys, &altered), "{altered}");
        }
    }
}

#[test]
fn the_log_hides_a_signature_and_keeps_what_the_url_means() {
    for (dialect, path) in SIGNED {
        let hidden = without_signature(path);
        assert!(hidden.starts_with("/-/") || hidden.contains("/s-----/"), "{hidden}");
        assert_eq!(without_signature(&format!("/base{path}")), format!("/base{hidden}"));
        assert_eq!(read(dialect, &hidden, false).unwrap(), read(dialect, path, false).unwrap());
    }
    let ordinary = "/0a1b2c3d4e5f60718293a4b5c6d7e8f901234567/Summer-Sale/a.jpg";
    assert_eq!(without_signature(ordinary), ordinary);
}

#[test]
fn a_signed_imgproxy_route_needs_a_key_and_a_salt() {
    assert!(Dialect::Imgproxy.check_sign_keys(&["plain", "ab:cd"].map(Secret::new)).is_ok());
    for key in ["plain", "abcd", "ab:xy", ":cd"] {
        assert!(Dialect::Imgproxy.check_sign_keys(&[Secret::new(key)]).is_err(), "{key}");
    }
}
