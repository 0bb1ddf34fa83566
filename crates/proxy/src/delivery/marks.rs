//! What is laid over a picture: which marks, where they come from, and their stamps.
//!
//! A mark is a source like any other. Its record is had before the picture's, its digest is part of
//! the picture's plan, and its stamp is one of its variants.

use std::sync::Arc;
use std::time::{Duration, Instant};

use focalis_core::{Format, Layers, Mark, Overlay, Text};
use parking_lot::Mutex;

use super::forced::{check_usable_as_mark, forced_for};
use super::resolve::resolve_mark;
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
/// A broken mark fails every request of its route, which must not flood the log.
const LOG_PERIOD: Duration = Duration::from_secs(10);

/// One of the config's `[watermarks]`, ready for use.
pub(super) struct Watermark {
    home: Home,
    /// In that route.
    path: String,
    /// At its origin.
    source: String,
    last_logged: Mutex<Option<Instant>>,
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
            Some((Home::Shared(index), route.public_path(&config.source).filter(|_| is_plain)?))
        };
        let (home, path) = match routes.iter().enumerate().find_map(serves) {
            Some(shared) => shared,
            None => (Home::Own(Box::new(own_route()?)), config.source.to_string()),
        };
        Ok(Self { home, path, source: config.source.to_string(), last_logged: Mutex::default() })
    }

    fn log(&self, origin: &str, failure: &Failure) {
        let mut last = self.last_logged.lock();
        if last.is_none_or(|last| last.elapsed() >= LOG_PERIOD) {
            *last = Some(Instant::now());
            tracing::warn!(origin, path = self.source, "{failure}");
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
    Mark { target: Box<Target<'a>>, mark: Mark, configured: Option<&'a Watermark> },
    Text(&'a Text),
}

/// A request's overlays, from the bottom up.
#[derive(Default)]
pub(super) struct Marks<'a>(Vec<Held<'a>>);

enum Held<'a> {
    Mark(Box<Visit<'a>>, Mark),
    Text(&'a Text),
}

impl<'a> Delivery<'a> {
    /// Whether the request may have overlays, which most can tell at a glance.
    pub(super) fn may_have_overlays(&self) -> bool {
        !self.asked.layers.is_empty() || !self.site.watermarks.is_empty()
    }

    pub(super) async fn wishes(&self) -> Result<Vec<Wish<'a>>, Failure> {
        let (site, Asked { layers, transform, .. }) = (self.site, self.asked);
        let forced = forced_for(site, self.target, transform.format)?;
        match transform.format {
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
            let (watermark, mut mark) = (&site.watermarks[name], site.config.watermarks[name].mark);
            mark.stays_on_picture = is_forced;
            Ok::<_, Failure>(Wish::Mark {
                target: watermark.target(site)?.into(),
                mark,
                configured: Some(watermark),
            })
        };
        let mut wishes = Vec::new();
        for layer in layers {
            match layer {
                Layer::Text(text) => wishes.push(Wish::Text(text)),
                Layer::Named(name) => {
                    let name = site.config.watermark_named(name).map_err(Failure::bad_parameter)?;
                    wishes.extend((forced != Some(name)).then(|| named(name, false)).transpose()?);
                }
                Layer::Picture { source, mark } => {
                    let target = resolve_mark(site, self.target.route, source)?;
                    let consulted =
                        consult_script(self.pipeline, site, target, Asked::default(), "").await;
                    let (target, _) = consulted.map_err(Failure::of_watermark)?;
                    check_usable_as_mark(site, &target, self.target.route)?;
                    wishes.push(Wish::Mark {
                        target: target.into(),
                        mark: *mark,
                        configured: None,
                    });
                }
            }
        }
        wishes.extend(forced.map(|name| named(name, true)).transpose()?);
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
                Wish::Mark { target, mark, configured } => {
                    let source = configured.map(|it| &*it.source).filter(|it| *it != target.path);
                    let visit = delivery.locate(target, source, deadline).await;
                    let readable = visit.and_then(|visit| visit.source().map(drop).map(|()| visit));
                    let mut visit =
                        readable.map_err(Failure::of_watermark).inspect_err(|failure| {
                            configured.inspect(|it| it.log(&target.route.config.origin, failure));
                        })?;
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
