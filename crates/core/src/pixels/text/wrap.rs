//! Breaking a paragraph into lines.

use std::ops::Range;

use unicode_script::{Script, UnicodeScript};

use super::fonts::is_visible;
use super::shape::Paragraph;

/// What lies between two places where a line may break, measured in ems.
pub(super) struct Word {
    range: Range<usize>,
    /// Without the spaces after it, and with them.
    pub(super) width: f32,
    advance: f32,
}

impl Paragraph<'_> {
    pub(super) fn words(&self) -> Vec<Word> {
        let mut start = 0;
        unicode_linebreak::linebreaks(self.text)
            .map(|(end, _)| self.word(std::mem::replace(&mut start, end)..end))
            .collect()
    }

    fn word(&self, range: Range<usize>) -> Word {
        Word {
            width: self.shape(self.trimmed(range.clone()), None),
            advance: self.shape(range.clone(), None),
            range,
        }
    }

    fn trimmed(&self, range: Range<usize>) -> Range<usize> {
        range.start..range.start + self.text[range].trim_end().len()
    }

    /// A word's letters, each with its accents and joiners.
    fn letters(&self, word: &Word) -> Vec<Word> {
        let starts = self.text[word.range.clone()].char_indices().skip(1);
        let starts = starts
            .filter(|(_, letter)| is_visible(*letter) && letter.script() != Script::Inherited);
        let (ends, mut start) =
            (starts.map(|(offset, _)| word.range.start + offset), word.range.start);
        ends.chain([word.range.end])
            .map(|end| self.word(std::mem::replace(&mut start, end)..end))
            .collect()
    }

    /// Lines of at most `most` ems, and at least one. A word that is longer is broken between letters.
    pub(super) fn lines(&self, words: &[Word], most: f32) -> Vec<Range<usize>> {
        let (mut lines, mut line, mut used) = (Vec::new(), 0..0, 0.0);
        for word in words {
            let letters = (word.width > most).then(|| self.letters(word));
            for part in letters.as_deref().unwrap_or(std::slice::from_ref(word)) {
                if used + part.width > most && !line.is_empty() {
                    lines.push(self.trimmed(line));
                    (line, used) = (part.range.start..part.range.start, 0.0);
                }
                (line.end, used) = (part.range.end, used + part.advance);
            }
        }
        lines.push(self.trimmed(line));
        lines
    }
}
