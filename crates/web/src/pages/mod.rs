//! The dashboard's pages. maud escapes every value that goes into them.

mod apartment;
mod district;
mod forms;
mod frame;
mod journal;
mod login;
mod staircase;

use actix_web::HttpResponse;
use actix_web::web::{self, ServiceConfig};

pub(crate) use self::frame::tile;
pub(crate) use self::login::login_form;

pub(crate) const STYLE: &str = include_str!("../assets/style.css");
const SCRIPT: &str = include_str!("../assets/page.js");

pub(crate) fn routes(config: &mut ServiceConfig) {
    config
        .route("/", web::get().to(district::page))
        .route("/staircases/{name}", web::get().to(staircase::page))
        .route("/apartments/{name}", web::get().to(apartment::page))
        .route("/act", web::post().to(forms::act))
        .route("/login", web::get().to(login::follow_link))
        .route("/login", web::post().to(login::log_in))
        .route("/style.css", web::get().to(async || HttpResponse::Ok().content_type("text/css").body(STYLE)))
        .route("/page.js", web::get().to(async || HttpResponse::Ok().content_type("text/javascript").body(SCRIPT)));
}
