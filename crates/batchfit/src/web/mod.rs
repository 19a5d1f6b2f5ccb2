//! The workbench's server. It listens on loopback alone, and answers only the page that it gave out.

mod guard;
mod jobs;
mod routes;

use std::net::{Ipv4Addr, TcpListener};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use batchfit_study::workbench::Workbench;
use oxhttp::model::{Body, Request, Response, StatusCode};
use oxhttp::{ListeningServer, Server};

use crate::failure::{Failure, Result};
use guard::Guard;
use routes::{Reply, Routes};

/// A browser keeps six connections open.
const MOST_CONNECTIONS: usize = 256;

/// Scripts and styles come from this server alone, and no text can become markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

/// Starts the server, and returns the address of its page.
pub fn serve(workbench: Workbench, port: u16) -> Result<(String, ListeningServer)> {
    let cannot = |error: std::io::Error| {
        Failure::Input(format!(
            "cannot listen on port {port}: {error}. Choose another with --port, or 0 for any."
        ))
    };
    // The server does not tell which port the system gave it, so the system is asked first.
    let place = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .and_then(|probe| probe.local_addr())
        .map_err(cannot)?;
    let guard = Guard::new(place.port())?;
    let (address, routes) = (guard.address(), Routes::new(Arc::new(workbench)));
    let answer = move |request: &mut Request<Body>| {
        let reply = match guard.admit(request) {
            Err(reason) => Reply::refusal(StatusCode::FORBIDDEN, reason),
            Ok(route) => catch_unwind(AssertUnwindSafe(|| routes.answer(&route, request)))
                .unwrap_or_else(|_| Reply::refusal(StatusCode::INTERNAL_SERVER_ERROR, jobs::FAULT)),
        };
        response(reply)
    };
    let server = Server::new(answer).bind(place).with_max_concurrent_connections(MOST_CONNECTIONS);
    Ok((address, server.spawn().map_err(cannot)?))
}

fn response(Reply { status, kind, is_download, bytes }: Reply) -> Response<Body> {
    let headers = [
        ("content-type", kind),
        ("content-disposition", if is_download { "attachment" } else { "inline" }),
        ("content-security-policy", POLICY),
        ("x-content-type-options", "nosniff"),
        ("referrer-policy", "same-origin"),
        ("cross-origin-resource-policy", "same-origin"),
        ("cache-control", "no-store"),
    ];
    let builder =
        headers.into_iter().fold(Response::builder().status(status), |builder, (name, value)| {
            builder.header(name, value)
        });
    builder.body(bytes.into()).expect("the headers are constant and valid")
}
