//! Keeps builds away from the user's database, and notices changes to what is compiled in.

fn main() {
    // `cargo install --git` reads no `.cargo/config.toml`, so this is the one place that stops
    // `query!` from connecting to whatever DATABASE_URL a user happens to have set.
    if std::env::var_os("SQLX_OFFLINE").is_none() {
        println!("cargo::rustc-env=SQLX_OFFLINE=true");
    }
    println!("cargo::rerun-if-env-changed=SQLX_OFFLINE");
    for path in ["migrations", "locales", "sqlx.toml"] {
        println!("cargo::rerun-if-changed={path}");
    }
}
