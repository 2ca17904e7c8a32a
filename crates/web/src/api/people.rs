//! Named tokens.

use actix_web::HttpRequest;
use actix_web::web::{Data, Json, Path};
use schemars::JsonSchema;
use serde::Serialize;
use warmgrid_site::Name;
use warmgrid_wire::Rights;

use super::orders::{Object, fields};
use crate::actions::name;
use crate::problem::Answer;
use crate::state::State;

#[derive(Serialize, JsonSchema)]
pub(super) struct Holder {
    name: Name,
    #[serde(flatten)]
    rights: Rights,
    /// Only when it is made. It is not stored.
    #[serde(skip_serializing_if = "Option::is_none")]
    token: Option<String>,
}

pub(super) async fn list(state: Data<State>, request: HttpRequest) -> Answer<Json<Vec<Holder>>> {
    state.access.visitor(&request).manages_people()?;
    let people = state.access.people();
    Ok(Json(
        people
            .valid()
            .map(|it| Holder {
                name: it.name.clone(),
                rights: it.rights.clone(),
                token: None,
            })
            .collect(),
    ))
}

pub(super) async fn grant(
    state: Data<State>,
    path: Path<String>,
    request: HttpRequest,
    Json(body): Json<Object>,
) -> Answer<Json<Holder>> {
    state.access.visitor(&request).manages_people()?;
    let (name, rights): (Name, Rights) = (name(&path, "person")?, fields(body)?);
    let token = Some(state.grant(&name, rights.clone())?.reveal().into());
    Ok(Json(Holder {
        name,
        rights,
        token,
    }))
}

pub(super) async fn revoke(
    state: Data<State>,
    path: Path<String>,
    request: HttpRequest,
) -> Answer<Json<Holder>> {
    state.access.visitor(&request).manages_people()?;
    let name = name(&path, "person")?;
    Ok(Json(Holder {
        rights: state.revoke(&name)?,
        name,
        token: None,
    }))
}
