//! The shipped cascade: separate, estimate the pitch of the separated voice, then separate again
//! conditioned on that pitch. Studio refines the pitch and the mask once more, a few frames later.

use descant_engine::contract::Contract;
use descant_engine::stems::{LEAD, Stem};
use descant_engine::stft::{Shape, Window};

use super::bands::{self, summarise};
use super::blocks::{dual_path, feed_forward, look_ahead_mix, recurrent};
use super::harmonic::{self, Decoded, Encoded, Keys};
use super::masks::{self, Plane, Stereo, Term};
use super::network::{Head, Network, Salience, plain_contract};
use super::spectrum::Spectrum;
use crate::nn::graph::{Graph, Route, Value};
use crate::recipe::Recipe;

/// The per-slot inputs of a separation pass, each `[bands, 16]`.
struct Details {
    logits: Value,
    voice: Value,
    /// This field and those below are features of the spectrum that the pass will mask.
    loudness: Value,
    width: Value,
    detune: Value,
    change: Value,
    /// The side channel's loudness and detune, and the pan.
    side: Option<[Value; 3]>,
}

impl Details {
    fn new(graph: &mut Graph, logits: Value, voice: Value, masked: &Spectrum) -> Self {
        let [voice, loudness, width, detune, change] =
            [voice, masked.loudness, masked.width, masked.detune, masked.change]
                .map(|x| graph.regroup(x, logits.tokens));
        let side = masked.side.as_ref().map(|side| {
            [side.loudness, side.detune, side.pan].map(|x| graph.regroup(x, logits.tokens))
        });
        Self { logits, voice, loudness, width, detune, change, side }
    }
}

/// The outputs of a separation pass that is conditioned on the pitch.
struct Pass {
    tokens: Value,
    logits: Value,
    head: Head,
}

struct Cascade<'a> {
    graph: Graph,
    recipe: &'a Recipe,
    spectrum: Spectrum,
    keys: Keys,
}

pub fn build(recipe: &Recipe) -> Network {
    let settings = &recipe.network;
    let mut graph = Graph::default();
    let spectrum = Spectrum::new(&mut graph, bands::slots(), bands::WINDOW, settings.contract > 1);
    let keys = Keys { lowest: settings.lowest_key, count: settings.keys };

    let tokens = bands::encode(&mut graph, &spectrum, settings);
    let normal = graph.norm(tokens);
    let logits = bands::rough_logits(&mut graph, normal);
    let rough = graph.sigmoid(logits);
    let gains = graph.regroup(rough, spectrum.slots.count());

    let context = settings.joint.then(|| summarise(&mut graph, "pitch.context", normal));
    let encoded =
        harmonic::encode(&mut graph, &spectrum, gains, context, keys, settings.pitch_width);
    let decoded = harmonic::decode(&mut graph, "live.pitch", encoded);

    let details = Details::new(&mut graph, logits, encoded.voice, &spectrum);
    let features = spectrum.features;
    let rough_mask = Some(graph.regroup(rough, 1));
    let mut cascade = Cascade { graph, recipe, spectrum, keys };
    let live = cascade.pass(0, tokens, &decoded, &details, &[]);
    let studio =
        (settings.look_ahead > 0).then(|| cascade.studio(&live, encoded, &decoded, &details));
    let heads = [live.head].into_iter().chain(studio).collect();
    Network::of(cascade.graph, features, gains, heads, rough_mask)
}

impl Cascade<'_> {
    fn studio(&mut self, live: &Pass, encoded: Encoded, decoded: &Decoded, now: &Details) -> Head {
        let (graph, delay) = (&mut self.graph, self.recipe.network.look_ahead);
        let keys = look_ahead_mix(graph, "studio.pitch.hindsight", encoded.tokens, delay);
        let keys = recurrent(graph, "studio.pitch.time", keys, Route::Time);
        let salience = look_ahead_mix(graph, "studio.pitch.salience", decoded.logits, delay);
        let decoded =
            harmonic::decode(graph, "studio.pitch", Encoded { tokens: keys, salience, ..encoded });

        let window = Window { shape: Shape::Centred, ..bands::WINDOW };
        let masked = Spectrum::new(graph, bands::slots(), window, self.spectrum.side.is_some());
        let [logits, voice] = [live.logits, now.voice].map(|x| graph.taps(x, &[delay]));
        let details = Details::new(graph, logits, voice, &masked);
        // The centred window of a frame ends where the next frame's low-delay window does.
        let next = [(live.logits, 0.5), (now.loudness, 0.0)]
            .map(|(x, initial_factor)| (graph.taps(x, &[delay - 1]), initial_factor));
        let tokens = look_ahead_mix(graph, "studio.hindsight", live.tokens, delay);
        let seen = bands::embed(graph, "studio.masked", &masked, tokens.channels);
        let tokens = graph.add(tokens, seen);
        let head = self.pass(delay, tokens, &decoded, &details, &next).head;
        Head { mask_features: Some(masked.features), ..head }
    }

    /// `next` holds per-slot values of the following frame, each with its initial mask factor.
    fn pass(
        &mut self,
        look_ahead: usize,
        tokens: Value,
        decoded: &Decoded,
        details: &Details,
        next: &[(Value, f32)],
    ) -> Pass {
        let name = if look_ahead == 0 { "live" } else { "studio" };
        let contract = self.contract(look_ahead);
        let graph = &mut self.graph;
        let joint = self.recipe.network.joint;
        // Without joint training, separation is not conditioned on the pitch.
        let comb = joint.then(|| {
            let comb =
                harmonic::comb(graph, &self.spectrum, contract.pitch_grid, decoded.probabilities);
            graph.regroup(comb, tokens.tokens)
        });
        let tokens = comb.map_or(tokens, |comb| {
            let under_comb = graph.multiply(comb, details.loudness);
            let cues = graph.join(&[comb, under_comb, details.voice]);
            let cues = graph.linear(&format!("{name}.comb"), cues, tokens.channels);
            let pitch_cue =
                graph.linear(&format!("{name}.sureness"), decoded.pooled, tokens.channels);
            let tokens = graph.add(tokens, cues);
            graph.add(tokens, pitch_cue)
        });
        let chords = details.side.map(|_| {
            let chords = harmonic::chord_comb(graph, &self.spectrum, self.keys, decoded.notes);
            graph.regroup(chords, tokens.tokens)
        });
        let tokens = chords.zip(details.side).map_or(tokens, |(chords, [side_loudness, ..])| {
            let under = [details.loudness, side_loudness].map(|x| graph.multiply(chords, x));
            let cues = graph.join(&[chords, under[0], under[1]]);
            graph.add_linear(&format!("{name}.chords"), tokens, cues)
        });
        let tokens = feed_forward(graph, name, tokens, self.recipe.network.feed_forward);
        let further = if look_ahead == 0 { 1..self.recipe.network.later_blocks } else { 0..0 };
        let tokens = further.fold(dual_path(graph, name, tokens), |tokens, block| {
            dual_path(graph, &format!("{name}.{block}"), tokens)
        });
        let normal = graph.norm(tokens);

        let earlier = if next.is_empty() { 1.0 } else { 0.5 };
        let terms = [
            (Some(details.logits), Plane::Mid, earlier),
            (Some(details.loudness), Plane::Mid, 0.0),
            (comb, Plane::Mid, 2.0 * earlier - 0.5),
            (Some(details.width), Plane::Mid, 0.0),
            (Some(details.detune), Plane::MidImag, 0.0),
            (Some(details.change), Plane::MidImag, 0.0),
            (Some(details.width), Plane::Side, 0.0),
        ];
        let term = |(values, plane, initial_factor): (Option<Value>, _, _)| {
            Some(Term::new(values?, plane, initial_factor))
        };
        let next = next.iter().map(|&(values, factor)| (Some(values), Plane::Mid, factor));
        let terms: Vec<_> = terms.into_iter().chain(next).filter_map(term).collect();
        let stereo = details.side.zip(comb.zip(chords)).map(|(side, (comb, chords))| {
            let [loudness, detune, pan] = side;
            let terms = vec![
                Term::new(chords, Plane::Mid, 0.0),
                Term::new(loudness, Plane::Side, 0.0),
                Term::new(comb, Plane::Side, 0.0),
                Term::new(detune, Plane::SideImag, 0.0),
                Term::new(pan, Plane::Cross, 0.0),
            ];
            let lead = [(comb, 1.0), (chords, 0.0), (details.width, -1.0)];
            let lead_terms = lead.map(|(values, factor)| Term::new(values, Plane::Mid, factor));
            Stereo { terms, lead_terms: lead_terms.to_vec(), width: details.width }
        });
        let mask = masks::decode(graph, &format!("{name}.mask"), normal, &terms, stereo);

        let summary = summarise(graph, &format!("{name}.summary"), normal);
        let [of_sound, of_pitch] = if joint {
            let evidence = graph.join(&[summary, decoded.pooled]);
            [graph.rectified(&format!("{name}.evidence"), evidence, 32); 2]
        } else {
            [summary, decoded.pooled]
        };
        let with_lead = mask.lead.map(|lead| masks::for_export(graph, mask.gains, lead));
        let head = Head {
            file: if look_ahead == 0 { "model" } else { "studio" },
            contract,
            mask_features: None,
            mask: mask.gains,
            lead: mask.lead,
            exported_mask: with_lead.unwrap_or(mask.gains),
            bass: None,
            pitch: Some(decoded.pitch),
            salience: Salience::Competing,
            delay: look_ahead,
            voicing: Some(graph.readout(&format!("{name}.voicing"), of_pitch, vec![0.0])),
            activity: Some(graph.readout(&format!("{name}.activity"), of_sound, vec![0.0])),
            notes: Some(decoded.notes),
            lowest_key: self.keys.lowest,
        };
        Pass { tokens, logits: mask.logits, head }
    }

    fn contract(&self, look_ahead: usize) -> Contract {
        let (mode, mask_shape) =
            if look_ahead == 0 { ("Live", Shape::LowDelay) } else { ("Studio", Shape::Centred) };
        let mut contract = plain_contract(self.recipe, &self.spectrum, self.keys.grid());
        contract.name = format!("{} {mode}", self.recipe.name);
        contract.mask_shape = mask_shape;
        contract.look_ahead = look_ahead;
        contract.version = self.recipe.network.contract;
        if contract.version > 1 {
            contract.more_stems.push(Stem::new(LEAD, Some(&contract.target)));
        }
        contract
    }
}
