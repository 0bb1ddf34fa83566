//! Sources with readers of their own.
