//! The page's files, served as they are written.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

macro_rules! embed {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("assets/", $name)))),*]
    };
}

const FILES: &[(&str, &str)] = embed![
    "index.html",
    "icon.svg",
    "base.css",
    "parts.css",
    "api.js",
    "dom.js",
    "format.js",
    "main.js",
    "visit.js",
    "pages/audit.js",
    "pages/blocks.js",
    "pages/find.js",
    "pages/mempool.js",
    "pages/overview.js",
    "pages/proposal.js",
    "pages/proposals.js",
    "pages/propose.js",
    "pages/sign-in.js",
    "pages/transaction.js",
    "parts/chart.js",
    "parts/checks.js",
    "parts/difference.js",
    "parts/layout.js",
    "parts/masthead.js",
    "parts/payment.js",
    "parts/pocket.js",
    "parts/private-input.js",
    "parts/tally.js",
    "parts/targets.js",
    "parts/trust.js",
];

pub(super) fn serve(name: &str) -> Response {
    let Some((_, content)) = FILES.iter().find(|(known, _)| *known == name) else {
        return StatusCode::NOT_FOUND.into_response();
    };
    let content_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    ([(header::CONTENT_TYPE, content_type)], *content).into_response()
}
