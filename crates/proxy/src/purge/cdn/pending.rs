//! The tags that a CDN has yet to purge. Past a bound they give way to broader ones, so the queue
//! stays small and nothing is dropped.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use tokio::time::Instant;

use crate::purge::order::Scoped;
use crate::store::Tag;

/// What falls due this close together is sent together.
const WAVE_SPACING: Duration = Duration::from_millis(250);
/// Over all the waves that are not due yet.
const MOST_DEFERRED: usize = 60_000;

/// Tags to be purged at one time, each with its broader ones and its place in line.
#[derive(Default)]
struct Wave {
    tags: HashMap<Tag, ([Tag; 2], u64)>,
    arrivals: u64,
}

impl Wave {
    fn add(&mut self, Scoped { tag, broader }: Scoped) {
        let ladder =
            [tag, broader[0], broader[1], Tag::EVERYTHING, Tag::EVERYTHING, Tag::EVERYTHING];
        // A broader tag that is waiting does this one's work, and must still do so if it is widened.
        let step = (1..4).rfind(|step| self.tags.contains_key(&ladder[*step])).unwrap_or(0);
        let (tag, broader) = (ladder[step], [ladder[step + 1], ladder[step + 2]]);
        if tag == Tag::EVERYTHING {
            self.tags.retain(|known, _| *known == tag);
        }
        self.arrivals += 1;
        let (known, _) = self.tags.entry(tag).or_insert((broader, self.arrivals));
        // Purges of two routes have named it, so neither route's tag covers it.
        if *known != broader {
            *known = [Tag::EVERYTHING; 2];
        }
    }

    /// Replaces the largest groups of tags by the one that covers each, until few enough are left.
    fn widen_to(&mut self, most: usize) -> bool {
        let is_over = self.tags.len() > most;
        while self.tags.len() > most.max(1) {
            let mut groups = HashMap::<[Tag; 2], Vec<Tag>>::new();
            for (tag, (broader, _)) in &self.tags {
                groups.entry(*broader).or_default().push(*tag);
            }
            let mut groups: Vec<_> = groups.into_iter().collect();
            groups.sort_unstable_by_key(|(broader, tags)| {
                (broader[0] == Tag::EVERYTHING, usize::MAX - tags.len())
            });
            // Everything is the last resort, for when no narrower tag is left to try.
            let has_narrower = groups[0].0[0] != Tag::EVERYTHING;
            for ([wider, widest], tags) in groups {
                if self.tags.len() <= most || has_narrower && wider == Tag::EVERYTHING {
                    break;
                }
                tags.iter().for_each(|tag| _ = self.tags.remove(tag));
                self.add(Scoped { tag: wider, broader: [widest, Tag::EVERYTHING] });
            }
        }
        is_over
    }

    fn in_order(&self) -> Vec<Scoped> {
        let mut tags: Vec<_> = self.tags.iter().collect();
        tags.sort_unstable_by_key(|(_, (_, arrival))| *arrival);
        tags.into_iter().map(|(&tag, &(broader, _))| Scoped { tag, broader }).collect()
    }
}

#[derive(Default)]
pub(super) struct Pending {
    due: Wave,
    deferred: BTreeMap<Instant, Wave>,
    deferred_tags: usize,
}

impl Pending {
    pub(super) fn len(&self) -> usize {
        self.due.tags.len() + self.deferred_tags
    }

    /// The tags are sent at `time` or a little later. Returns whether anything was widened.
    pub(super) fn add(&mut self, tags: &[Scoped], time: Instant, most: usize) -> bool {
        let near = self.deferred.range(time..=time + WAVE_SPACING).next().map(|(time, _)| *time);
        let wave = self.deferred.entry(near.unwrap_or(time + WAVE_SPACING)).or_default();
        self.deferred_tags -= wave.tags.len();
        tags.iter().for_each(|tag| wave.add(*tag));
        let mut widened = wave.widen_to(most);
        self.deferred_tags += wave.tags.len();
        if self.deferred_tags > MOST_DEFERRED.max(2 * self.deferred.len()) {
            self.deferred
                .values_mut()
                .for_each(|wave| widened |= wave.widen_to(wave.tags.len() / 2));
            self.deferred_tags = self.deferred.values().map(|wave| wave.tags.len()).sum();
        }
        widened
    }

    /// Moves on the waves whose time has come, or all of them. Returns whether anything was widened.
    pub(super) fn ripen(&mut self, now: Option<Instant>, most: usize) -> bool {
        while let Some(wave) = self.deferred.first_entry()
            && now.is_none_or(|now| *wave.key() <= now)
        {
            let wave = wave.remove();
            self.deferred_tags -= wave.tags.len();
            wave.in_order().into_iter().for_each(|tag| self.due.add(tag));
        }
        self.due.widen_to(most)
    }

    pub(super) fn has_due(&self) -> bool {
        !self.due.tags.is_empty()
    }

    pub(super) fn next_wave(&self) -> Option<Instant> {
        self.deferred.keys().next().copied()
    }

    /// Those that have waited longest.
    pub(super) fn take(&mut self, most: usize) -> Vec<Scoped> {
        let mut tags = self.due.in_order();
        tags.truncate(most);
        tags.iter().for_each(|taken| _ = self.due.tags.remove(&taken.tag));
        tags
    }

    pub(super) fn put_back(&mut self, tags: Vec<Scoped>) {
        tags.into_iter().for_each(|tag| self.due.add(tag));
    }
}

#[cfg(test)]
mod tests {
    use focalis_cache::Identity;

    use super::*;
    use crate::purge::Order;

    fn drained(mut pending: Pending, most: usize) -> Vec<Tag> {
        pending.ripen(None, most);
        pending.take(usize::MAX).into_iter().map(|scoped| scoped.tag).collect()
    }

    #[test]
    fn whatever_is_widened_is_still_covered() {
        let mut random = fastrand::Rng::with_seed(4);
        for most in (0..200).map(|round| 1 + round % 40) {
            let (mut pending, mut views) = (Pending::default(), Vec::new());
            for _ in 0..random.usize(1..80) {
                let route = format!("r{}", random.u8(..3));
                let path =
                    format!("/f{}/g{}/{}.jpg", random.u8(..3), random.u8(..4), random.u8(..9));
                let key = format!("k{}", random.u8(..20));
                let mut order =
                    Order { route: random.bool().then(|| route.clone()), ..Order::default() };
                match random.u8(..4) {
                    0 => order.keys.push(key.clone()),
                    1 => order.prefixes.push(path[..random.usize(3..path.len())].into()),
                    _ => order.paths.push(path.clone()),
                }
                pending.add(
                    &order.tags(),
                    Instant::now() + Duration::from_secs(random.u64(..3)),
                    most,
                );
                views.push(Identity {
                    route,
                    paths: vec![path],
                    keys: vec![key],
                    ..Identity::default()
                });
            }
            let sent = drained(pending, most);
            assert!(sent.len() <= most);
            for view in views {
                assert!(
                    Tag::all(&view, &[]).any(|tag| sent.contains(&tag)),
                    "{view:?} with {most}"
                );
            }
        }
    }

    #[test]
    fn many_files_of_one_folder_become_that_folder_and_leave_the_rest_exact() {
        let paths =
            (0..50).map(|number| format!("/shoes/{number}.jpg")).chain(["/hats/1.jpg".into()]);
        let mut pending = Pending::default();
        let order = Order { paths: paths.collect(), ..Order::default() };
        assert!(pending.add(&order.tags(), Instant::now(), 10));
        assert_eq!(
            drained(pending, 10),
            [Tag::path("/hats/1.jpg"), Tag::prefix("/shoes/").unwrap()]
        );
    }
}
