//! The Lucide icons that pages use, by what they stand for.

use icondata_lu as lu;

pub(super) fn svg(name: &str) -> askama::Result<String> {
    let icon = match name {
        "home" => lu::LuHouse,
        "resellers" => lu::LuStore,
        "subscribers" => lu::LuUsers,
        "orders" => lu::LuReceiptText,
        "plans" => lu::LuPackage,
        "tiers" => lu::LuBadgePercent,
        "servers" => lu::LuServer,
        "settings" => lu::LuSettings,
        "more" => lu::LuMenu,
        "sell" | "add" => lu::LuPlus,
        "statement" => lu::LuWallet,
        "account" => lu::LuCircleUserRound,
        "language" => lu::LuLanguages,
        "log-out" => lu::LuLogOut,
        "drift" => lu::LuScale,
        "days" => lu::LuCalendarPlus,
        "reset" => lu::LuRotateCcw,
        "queue" => lu::LuListPlus,
        "repeat" => lu::LuRepeat,
        "start" => lu::LuPlay,
        "pause" => lu::LuPause,
        "revoke" => lu::LuUnlink,
        "delete" => lu::LuTrash2,
        "search" => lu::LuSearch,
        "copy" => lu::LuCopy,
        "share" => lu::LuShare2,
        "edit" => lu::LuPencil,
        "import" => lu::LuDownload,
        "again" => lu::LuRefreshCw,
        "back" => lu::LuChevronLeft,
        "forward" => lu::LuChevronRight,
        "close" => lu::LuX,
        "check" => lu::LuCheck,
        "good" => lu::LuCircleCheck,
        "bad" => lu::LuCircleAlert,
        "warn" => lu::LuTriangleAlert,
        "info" => lu::LuInfo,
        "simulated" => lu::LuFlaskConical,
        _ => return Err(askama::Error::custom(format!("there is no icon called {name}"))),
    };
    Ok(format!(r#"<svg class="icon icon-{name}" viewBox="0 0 24 24" aria-hidden="true">{}</svg>"#, icon.data))
}
