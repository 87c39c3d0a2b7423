//! Decodes Vorbis.

use anyhow::Result;
use lewton::audio::{PreviousWindowRight, get_decoded_sample_count, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};
use symphonia_common::xiph::audio::vorbis::{
    XIPH_LACED_LEADING_HEADER, unpack_xiph_laced_extradata,
};

use crate::Layout;
use crate::read::source::unsupported;
use crate::read::speakers::Speakers;

const IDENTIFICATION_BYTES: usize = 30;

pub struct Vorbis {
    identification: IdentHeader,
    setup: SetupHeader,
    speakers: Speakers,
    overlap: PreviousWindowRight,
    previous_block: Option<usize>,
    /// Containers count a packet's samples up to the centre of its block. Before a short block,
    /// lewton gives more than that, which waits here for the next packet.
    ahead: Vec<Vec<f32>>,
}

impl Vorbis {
    /// `headers` are laced as in Matroska, or else the first and the third, one after the other.
    pub fn new(headers: &[u8]) -> Result<(Self, Layout)> {
        let damaged = || unsupported("it is damaged: its Vorbis header cannot be read");
        let parts = match headers.first() {
            Some(&XIPH_LACED_LEADING_HEADER) => unpack_xiph_laced_extradata(headers).ok(),
            _ => headers.split_at_checked(IDENTIFICATION_BYTES),
        };
        let (identification, setup) = parts.ok_or_else(damaged)?;
        let identification = read_header_ident(identification).map_err(|_| damaged())?;
        let channels = identification.audio_channels;
        let layout = Layout::checked(identification.audio_sample_rate, channels.into(), 0)?;
        let blocks = (identification.blocksize_0, identification.blocksize_1);
        let vorbis = Self {
            setup: read_header_setup(setup, channels, blocks).map_err(|_| damaged())?,
            identification,
            speakers: Speakers::usual(layout.channels),
            overlap: PreviousWindowRight::new(),
            previous_block: None,
            ahead: vec![Vec::new(); layout.channels],
        };
        Ok((vorbis, layout.or_usual_speakers()))
    }

    /// The time that a stream's first packet takes, although it gives no samples: half a short block.
    pub fn first_packet_samples(&self) -> u64 {
        1 << (self.identification.blocksize_0 - 1)
    }

    pub fn reset(&mut self) {
        (self.overlap, self.previous_block) = (PreviousWindowRight::new(), None);
        self.ahead.iter_mut().for_each(Vec::clear);
    }

    /// Replaces `planes` with the packet's samples. Returns their rate, or `None` if it is damaged.
    pub fn decode(&mut self, packet: &[u8], planes: &mut Vec<Vec<f32>>) -> Option<u32> {
        let due = if packet.is_empty() { 0 } else { self.decode_ahead(packet)? };
        planes.resize(self.ahead.len(), Vec::new());
        for (plane, ahead) in planes.iter_mut().zip(&mut self.ahead) {
            // What lewton gives early of the first packet after a cut, it drops with that packet.
            plane.clear();
            plane.resize(due.saturating_sub(ahead.len()), 0.0);
            plane.extend(ahead.drain(..due.min(ahead.len())));
        }
        self.speakers.sort(planes);
        Some(self.identification.audio_sample_rate)
    }

    /// Returns the samples from the centre of the last block to the centre of this one.
    fn decode_ahead(&mut self, packet: &[u8]) -> Option<usize> {
        let Self { identification, setup, overlap, .. } = self;
        let [short, long] = [1 << identification.blocksize_0, 1 << identification.blocksize_1];
        let is_short = get_decoded_sample_count(identification, setup, packet).ok()? == short / 2;
        let block = if is_short { short } else { long };
        let decoded: Vec<Vec<f32>> =
            read_audio_packet_generic(identification, setup, packet, overlap).ok()?;
        for (ahead, decoded) in self.ahead.iter_mut().zip(decoded) {
            // More is left over only if a damaged packet gave the wrong size for its neighbour.
            ahead.truncate((long - short) / 4);
            ahead.extend(decoded);
        }
        Some(self.previous_block.replace(block).map_or(0, |previous| (previous + block) / 4))
    }
}
