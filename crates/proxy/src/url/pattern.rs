//! A route's `path`: `/:locale/products/*file`.

/// The variable that a route's `locales` apply to.
pub(crate) const LOCALE: &str = "locale";

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Segment {
    Literal(String),
    One(String),
    Rest(String),
}

#[derive(Debug, Clone, Hash)]
pub(crate) struct Pattern(Vec<Segment>);

/// Names and values, in the order of the pattern.
pub(crate) type Variables = Vec<(String, String)>;

pub(crate) fn lookup<'a>(variables: &'a [(String, String)], name: &str) -> Option<&'a str> {
    variables.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
}

pub(crate) fn is_name(text: &str) -> bool {
    !text.is_empty()
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-')
}

impl Pattern {
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let rest = text.strip_prefix('/').ok_or("path must start with /")?;
        let mut pattern = Self(Vec::new());
        for segment in rest.split('/') {
            if pattern.rest_name().is_some() {
                return Err("nothing may follow a * segment".into());
            }
            let parsed = match segment.split_at_checked(1) {
                Some((":" | "*", name)) if pattern.names().any(|known| known == name) => {
                    return Err(format!("the variable {name} appears twice"));
                }
                Some((":", name)) if is_name(name) => Segment::One(name.into()),
                Some(("*", name)) if name.is_empty() || is_name(name) => Segment::Rest(name.into()),
                Some((":" | "*", _)) => {
                    return Err(format!(
                        "{segment} is not a variable: use letters, digits, _ and -"
                    ));
                }
                _ if segment.starts_with('{') && segment.ends_with('}') => {
                    return Err("in path, a variable is written :name or *name; braces are for source and keys".into());
                }
                _ if matches!(segment, "" | "." | "..") => {
                    return Err("path has an empty or dot segment; to cover a directory, end it with /*file".into());
                }
                _ => Segment::Literal(segment.into()),
            };
            pattern.0.push(parsed);
        }
        Ok(pattern)
    }

    pub(crate) fn everything(name: &str) -> Self {
        Self(vec![Segment::Rest(name.into())])
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|segment| match segment {
            Segment::One(name) | Segment::Rest(name) => Some(name.as_str()),
            Segment::Literal(_) => None,
        })
    }

    /// The one variable that may hold slashes.
    pub(crate) fn rest_name(&self) -> Option<&str> {
        match self.0.last()? {
            Segment::Rest(name) => Some(name),
            _ => None,
        }
    }

    pub(crate) fn capture(&self, path: &str) -> Option<Variables> {
        let (mut rest, mut variables) = (path, Variables::new());
        for segment in &self.0 {
            rest = rest.strip_prefix('/')?;
            let end = if matches!(segment, Segment::Rest(_)) { None } else { rest.find('/') };
            let value;
            (value, rest) = rest.split_at(end.unwrap_or(rest.len()));
            match segment {
                Segment::Literal(literal) if literal == value => {}
                Segment::One(name) | Segment::Rest(name) if !value.is_empty() => {
                    variables.push((name.clone(), value.into()))
                }
                _ => return None,
            }
        }
        rest.is_empty().then_some(variables)
    }

    /// Whether every path that `other` matches is matched by this too.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        for pair in self.0.iter().zip(&other.0) {
            match pair {
                (Segment::Rest(_), _) => return true,
                (Segment::One(_), Segment::One(_) | Segment::Literal(_)) => {}
                (ours, theirs) if ours == theirs => {}
                _ => return false,
            }
        }
        self.0.len() == other.0.len()
    }

    /// The path that has these variables.
    pub(crate) fn fill<'a>(&'a self, value_of: impl Fn(&str) -> Option<&'a str>) -> Option<String> {
        self.0.iter().try_fold(String::new(), |path, segment| match segment {
            Segment::Literal(literal) => Some(path + "/" + literal),
            Segment::One(name) | Segment::Rest(name) => Some(path + "/" + value_of(name)?),
        })
    }

    /// The directory that every matching path is below.
    pub(crate) fn fixed_directory(&self) -> String {
        let directories = self.0[..self.0.len() - 1].iter().map_while(|segment| match segment {
            Segment::Literal(literal) => Some(literal),
            _ => None,
        });
        directories.fold("/".into(), |path, directory| path + directory + "/")
    }
}
