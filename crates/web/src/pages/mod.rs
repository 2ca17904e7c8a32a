//! The dashboard's pages. maud escapes every value that goes into them.

mod apartment;
mod dated;
mod diagram;
mod district;
mod forms;
mod frame;
mod history;
mod hygiene;
mod journal;
mod limits;
mod login;
mod maintenance;
mod people;
mod plan;
mod saving;
mod settings;
mod staircase;

use actix_web::HttpResponse;
use actix_web::web::{self, ServiceConfig};

pub(crate) use self::frame::{refusal, tile};

pub(crate) const STYLE: &str = include_str!("../assets/style.css");
const SCRIPT: &str = include_str!("../assets/page.js");

pub(crate) fn routes(config: &mut ServiceConfig) {
    config
        .route("/", web::get().to(district::page))
        .route("/staircases/{name}", web::get().to(staircase::page))
        .route("/apartments/{name}", web::get().to(apartment::page))
        .route("/history/{name}", web::get().to(history::page))
        .route("/saving", web::get().to(saving::page))
        .route("/hygiene", web::get().to(hygiene::page))
        .route("/grid-limits", web::get().to(limits::page))
        .route("/maintenance", web::get().to(maintenance::page))
        .route("/people", web::get().to(people::page))
        .route("/people", web::post().to(people::page))
        .route("/logout", web::post().to(login::log_out))
        .route("/act", web::post().to(forms::act))
        .route("/login", web::get().to(login::follow_link))
        .route("/login", web::post().to(login::log_in))
        .route(
            "/style.css",
            web::get().to(async || HttpResponse::Ok().content_type("text/css").body(STYLE)),
        )
        .route(
            "/page.js",
            web::get().to(async || {
                HttpResponse::Ok()
                    .content_type("text/javascript")
                    .body(SCRIPT)
            }),
        );
}
