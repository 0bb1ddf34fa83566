//! What a URL would do, without fetching anything.
