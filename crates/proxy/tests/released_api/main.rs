//! Every public item of the four libraries, used as release 0.1.0 offered it. If this stops
//! compiling, so does somebody's program: add to these files, and change nothing in them.
#![allow(dead_code, reason = "compiling is the test")]
#![allow(clippy::type_complexity, reason = "signatures are spelt out in full")]

/// The types have all of the bounds, and are `Send`, `Sync` and `Unpin`.
macro_rules! implement {
    ($($type:ty),+ $(: $($bounds:tt)+)?) => {
        const _: () = {
            const fn check<T: Send + Sync + Unpin $(+ $($bounds)+)?>() {}
            $(check::<$type>();)+
        };
    };
}

/// The value has these fields, of exactly these types, and maybe others.
macro_rules! fields {
    ($type:ty { $($field:ident: $field_type:ty),+ $(,)? }) => {
        const _: fn($type) = |value| {
            $(let _: std::marker::PhantomData<$field_type> = crate::type_of(&value.$field);)+
        };
    };
}

mod cache;
mod core;
mod origin;
mod proxy;

fn type_of<T>(_: &T) -> std::marker::PhantomData<T> {
    std::marker::PhantomData
}

/// The future gives a `T`, and can move between threads.
fn yields<T>(_: impl Future<Output = T> + Send) {}
