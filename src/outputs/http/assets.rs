//! The page's files, compiled in as they are written.

pub struct Asset {
    pub path: &'static str,
    pub media_type: &'static str,
    pub text: &'static str,
}

macro_rules! assets {
    ($($media_type:literal: $($file:literal)+;)*) => {
        &[
            Asset { path: "/", media_type: "text/html; charset=utf-8", text: include_str!("page/index.html") },
            $($(Asset {
                path: concat!("/page/", $file),
                media_type: $media_type,
                text: include_str!(concat!("page/", $file)),
            },)+)*
        ]
    };
}

pub const ASSETS: &[Asset] = assets! {
    "image/svg+xml": "icon.svg";
    "text/css; charset=utf-8": "base.css" "history.css" "panels.css" "servers.css" "status.css";
    "text/javascript; charset=utf-8":
        "axis.js" "banners.js" "battery.js" "comparison.js" "condition.js" "dom.js" "feed.js" "flow.js" "format.js"
        "history.js" "icons.js" "last-hour.js" "line.js" "loader.js" "main.js" "modules.js" "notices.js" "older.js"
        "outage.js" "outages.js" "overview.js" "phases.js" "plots.js" "points.js" "report.js" "report-events.js"
        "request.js" "route.js" "servers.js" "status.js" "stops.js" "stops-table.js" "timeline.js" "ups.js";
};
