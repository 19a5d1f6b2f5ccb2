//! Who may ask. Any page in the user's browser and any account on the machine can reach a port on loopback.

use oxhttp::model::{Body, Request};

use crate::failure::{Failure, Result};

pub struct Guard {
    port: u16,
    /// The first part of every path, so that the page's relative links carry it.
    token: String,
}

impl Guard {
    pub fn new(port: u16) -> Result<Self> {
        let mut bytes = [0_u8; 16];
        getrandom::fill(&mut bytes).map_err(|error| {
            Failure::NoResult(format!("the system gives no random numbers: {error}"))
        })?;
        Ok(Self { port, token: bytes.iter().map(|byte| format!("{byte:02x}")).collect() })
    }

    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.port, self.token)
    }

    /// The path after the token, or why the request is refused.
    pub fn admit(&self, request: &Request<Body>) -> Result<String, &'static str> {
        // Another name would be a site whose address was pointed here. A browser leaves out the usual port.
        let is_own = |value: &[u8], scheme: &str| {
            let names = ["127.0.0.1", "localhost"].map(|host| format!("{scheme}{host}"));
            names.iter().any(|name| {
                value == format!("{name}:{}", self.port).as_bytes()
                    || self.port == 80 && value == name.as_bytes()
            })
        };
        let all = |name| request.headers().get_all(name).iter().map(|value| value.as_bytes());
        if all("host").count() != 1
            || !all("host").all(|host| is_own(host, ""))
            || !all("origin").all(|origin| is_own(origin, "http://"))
        {
            return Err("This request comes from another site.");
        }
        let (token, route) =
            request.uri().path().trim_start_matches('/').split_once('/').unwrap_or_default();
        // The time that this takes must not tell how much of a guess was right.
        let difference = token.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | a ^ b);
        match token.len() == self.token.len() && difference == 0 {
            true => Ok(route.to_owned()),
            false => Err("Use the whole address that batchfit printed when it last started."),
        }
    }
}
