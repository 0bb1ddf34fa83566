//! What is laid over a picture: which marks, where they come from, and their stamps.
//!
//! A mark is a source like any other. Its record is had before the picture's, its digest is part of
//! the picture's plan, and its stamp is one of its variants.

use std::sync::Arc;

use focalis_core::{Format, Layers, Mark, Overlay, Text};

use super::resolve::{is_covered_by, resolve_mark};
use super::route::{Route, Target};
use super::site::Site;
use super::visit::{Address, Visit};
use super::{Delivery, consult_script};
use crate::config::WatermarkConfig;
use crate::url::asked::{Asked, Layer};
use crate::wire::failure::Failure;
use crate::work::Overlaid;
use crate::work::admission::Deadline;

/// That one URL may ask for.
const MOST_LAYERS: usize = 8;

/// One of the config's `[watermarks]`, ready for use.
pub(super) struct Watermark {
    home: Home,
    /// In that route.
    path: String,
}

/// A route that serves a mark's file gives it its keys and its lifetime.
enum Home {
    Shared(usize),
    Own(Box<Route>),
}

impl Watermark {
    pub(super) fn new(
        config: &WatermarkConfig,
        routes: &[Route],
        own_route: impl FnOnce() -> Result<Route, String>,
    ) -> Result<Self, String> {
        let serves = |(index, route): (usize, &Route)| {
            let is_plain = route.config.origin == config.origin
                && route.config.script.is_none()
                && route.config.query.is_empty();
            Some(Self {
                home: Home::Shared(index),
                path: route.public_path(&config.source).filter(|_| is_plain)?,
            })
        };
        match routes.iter().enumerate().find_map(serves) {
            Some(shared) => Ok(shared),
            None => Ok(Self {
                home: Home::Own(Box::new(own_route()?)),
                path: config.source.to_string(),
            }),
        }
    }

    pub(super) fn target<'a>(&'a self, site: &'a Site) -> Result<Target<'a>, Failure> {
        let route = match &self.home {
            Home::Shared(index) => &site.routes[*index],
            Home::Own(route) => route,
        };
        route.target(&self.path, "").ok_or_else(Failure::internal)
    }
}

/// An overlay before anything is fetched for it.
pub(super) enum Wish<'a> {
    /// A watermark of the config comes with its `source`.
    Mark {
        target: Target<'a>,
        mark: Mark,
        source: Option<&'a str>,
    },
    Text(&'a Text),
}

/// A request's overlays, from the bottom up.
#[derive(Default)]
pub(super) struct Marks<'a>(Vec<Held<'a>>);

enum Held<'a> {
    Mark(Box<Visit<'a>>, Mark),
    Text(&'a Text),
}

/// The watermark that a source must carry. Where a route of another dialect is passed over, that
/// must not open what it keeps marked.
fn forced_on<'a>(site: &'a Site, target: &Target<'a>) -> Option<&'a str> {
    let own = &target.route.config;
    let earlier = site.routes.iter().take_while(|route| !std::ptr::eq(*route, target.route));
    let mut guards = earlier.filter(|route| {
        route.config.watermark.is_some() && route.config.origin == own.origin && !own.signed
    });
    own.watermark.as_deref().or_else(|| {
        guards
            .find(|route| is_covered_by(route, target, &target.path, ""))?
            .config
            .watermark
            .as_deref()
    })
}

impl<'a> Delivery<'a> {
    /// Whether the request may have overlays, which most can tell at a glance.
    pub(super) fn may_have_overlays(&self) -> bool {
        !self.asked.layers.is_empty() || !self.site.watermarks.is_empty()
    }

    pub(super) async fn wishes(&self) -> Result<Vec<Wish<'a>>, Failure> {
        let (site, Asked { layers, transform, .. }) = (self.site, self.asked);
        let mut forced = Vec::from_iter(forced_on(site, self.target));
        match transform.format {
            Format::Original if !forced.is_empty() => {
                return Err(Failure::forbidden(
                    "original_forbidden",
                    "this route has a watermark, so it does not allow format=original",
                ));
            }
            // A hundred pixels' worth of blur gives nothing away.
            Format::Original | Format::Json | Format::BlurHash | Format::ThumbHash => {
                return Ok(Vec::new());
            }
            _ if layers.len() > MOST_LAYERS => {
                return Err(Failure::bad_parameter(format!(
                    "a picture takes at most {MOST_LAYERS} overlays"
                )));
            }
            _ => {}
        }
        let named = |name: &str, is_forced| {
            let config = &site.config.watermarks[name];
            let mut mark = config.mark;
            mark.stays_on_picture = is_forced;
            Ok::<_, Failure>(Wish::Mark {
                target: site.watermarks[name].target(site)?,
                mark,
                source: Some(config.source.as_str()),
            })
        };
        let mut wishes = Vec::new();
        for layer in layers {
            match layer {
                Layer::Text(text) => wishes.push(Wish::Text(text)),
                Layer::Named(name) => {
                    let name = site.config.watermark_named(name).map_err(Failure::bad_parameter)?;
                    wishes
                        .extend((!forced.contains(&name)).then(|| named(name, false)).transpose()?);
                }
                Layer::Picture { source, mark } => {
                    let target = resolve_mark(site, self.target.route, source)?;
                    let consulted =
                        consult_script(self.pipeline, site, target, Asked::default(), "").await;
                    let (target, _) = consulted.map_err(Failure::of_watermark)?;
                    // As a mark on a picture of its own choosing, it could be had clean.
                    let its_own = forced_on(site, &target).filter(|name| !forced.contains(name));
                    forced.extend(its_own);
                    wishes.push(Wish::Mark { target, mark: *mark, source: None });
                }
            }
        }
        for name in forced {
            wishes.push(named(name, true)?);
        }
        Ok(wishes)
    }
}

impl<'a> Marks<'a> {
    pub(super) async fn fetch(
        delivery: &'a Delivery<'a>,
        wishes: &'a [Wish<'a>],
        deadline: Deadline,
    ) -> Result<Self, Failure> {
        let mut held = Vec::new();
        for wish in wishes {
            held.push(match wish {
                Wish::Text(text) => Held::Text(text),
                Wish::Mark { target, mark, source } => {
                    let visit = delivery
                        .locate(target, source.filter(|source| *source != target.path), deadline)
                        .await;
                    let mut visit = visit.map_err(Failure::of_watermark)?;
                    visit.step_aside();
                    Held::Mark(Box::new(visit), *mark)
                }
            });
        }
        Ok(Self(held))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn visits(&self) -> impl Iterator<Item = &Visit<'a>> + Clone {
        self.0
            .iter()
            .filter_map(|held| if let Held::Mark(visit, _) = held { Some(&**visit) } else { None })
    }

    pub(super) fn overlays(&self) -> Result<Vec<Overlay<'_>>, Failure> {
        let overlays = self.0.iter().map(|held| match held {
            Held::Text(text) => Ok(Overlay::Text(text)),
            Held::Mark(visit, mark) => {
                let source = visit.source().map_err(Failure::of_watermark)?;
                Ok(Overlay::Mark { mark: *mark, source, digest: visit.record.version().digest })
            }
        });
        overlays.collect()
    }

    fn finish(&self, mut layers: Layers) -> Overlaid {
        Overlaid {
            stamp_bytes: layers.stamps().filter_map(|(_, stamp)| Some(stamp.as_ref()?.len())).sum(),
            layers: Arc::new(layers),
            is_confined: self.visits().any(|visit| !visit.record.version().policy.storable),
        }
    }

    pub(super) fn stamp_from_memory(&self, mut layers: Layers) -> Option<Overlaid> {
        for ((plan, stamp), visit) in layers.stamps().zip(self.visits()) {
            *stamp = Some(visit.part_at_hand(plan)?.ok()?);
        }
        Some(self.finish(layers))
    }

    /// `None` if a mark has changed meanwhile.
    pub(super) async fn stamp(
        &mut self,
        mut layers: Layers,
        picture: &mut Visit<'_>,
    ) -> Result<Option<Overlaid>, Failure> {
        if let Some(ready) = self.stamp_from_memory(layers.clone()) {
            return Ok(Some(ready));
        }
        picture.step_aside();
        let stamps: Vec<_> = layers.stamps().collect();
        let visits: Vec<_> = self
            .0
            .iter_mut()
            .filter_map(|held| if let Held::Mark(visit, _) = held { Some(visit) } else { None })
            .collect();
        for ((plan, stamp), visit) in stamps.into_iter().zip(visits) {
            *stamp = visit.part(plan).await.map_err(Failure::of_watermark)?;
            visit.step_aside();
            if visit.is_gone {
                return Err(Failure::no_such_image().of_watermark());
            } else if stamp.is_none() {
                return Ok(None);
            }
        }
        Ok(Some(self.finish(layers)))
    }
}

impl<'a> Delivery<'a> {
    /// The first of a target's places that has a source, its route's fallback image aside.
    pub(super) async fn locate(
        &'a self,
        target: &'a Target<'a>,
        other_path: Option<&str>,
        deadline: Deadline,
    ) -> Result<Visit<'a>, Failure> {
        let places: Vec<_> = match other_path {
            Some(_) => vec![target.first_place()],
            None => target.places().collect(),
        };
        for place in
            places.into_iter().filter(|place| !place.as_ref().is_ok_and(|it| it.is_fallback()))
        {
            if let Some(visit) =
                Address::new(self, target.route, place?, other_path, deadline).visit().await?
            {
                return Ok(visit);
            }
        }
        Err(Failure::no_such_image())
    }
}
