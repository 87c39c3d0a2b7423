//! Opens the models that the user has chosen.

use std::path::Path;

use descant_engine::{Error, Mode, Model, Network, Separator, runtime};

use crate::health::{Health, Loaded, guarded};
use crate::types::{Choice, RunOn, Setup};

/// The user's one model, or else Live and Studio, so that a change of mode needs no loading.
pub fn open(setup: Setup, Choice { model, run_on }: &Choice) -> Result<Vec<Separator>, String> {
    if let Some(binary) = process_path::get_dylib_path() {
        // The binary may be a link into the bundle.
        let paths = [std::path::absolute(&binary), binary.canonicalize()];
        paths.iter().flatten().filter_map(|path| path.parent()).for_each(runtime::add_folder);
    }
    let separator = |model: Model| -> Result<Separator, Error> {
        let network = Network::open(&model, run_on.options())?;
        let mut separator = Separator::from_network(network, setup.rate, setup.channels)?;
        let instruments = Model::built_in_instruments();
        if separator.fits_instruments(instruments.contract()) {
            separator.add_instruments(Network::open(&instruments, run_on.options())?)?;
        }
        Ok(separator)
    };
    guarded(|| match model {
        Some(path) => Ok(vec![separator(Model::from_file(Path::new(path))?)?]),
        None => {
            [Mode::Live, Mode::Studio].map(Model::built_in).into_iter().map(separator).collect()
        }
    })
}

/// Like [`open`], but falls back to the automatic runtime and then to the built-in models.
pub fn open_or_fall_back(
    setup: Setup,
    choice: &Choice,
    health: &Health,
) -> Result<Vec<Separator>, String> {
    let mut separators = open(setup, choice);
    let automatic = |model| open(setup, &Choice { model, run_on: RunOn::Automatic });
    if let Some(cause) = separators.as_ref().err().filter(|_| choice.run_on != RunOn::Automatic) {
        health.notify(format!("Not running on {}: {cause}.", choice.run_on.name()));
        separators = automatic(choice.model.clone());
    }
    if let Some(cause) = separators.as_ref().err().filter(|_| choice.model.is_some()) {
        health.notify(format!("Using the built-in models: {cause}."));
        separators = automatic(None);
    }
    separators
}

pub fn describe(separator: &Separator) -> Loaded {
    let network = separator.network();
    let unfit = "this model's hop or window is not that of the built-in ones";
    let reasons = [
        ("Not compiled", network.why_not_compiled()),
        ("Not on CUDA", network.fallback_reason()),
        ("No drums or bass", (!separator.has_instruments()).then_some(unfit)),
    ];
    let runtime = if network.is_compiled() { "Compiled" } else { "ONNX Runtime" };
    Loaded {
        name: network.contract().name.clone(),
        runs_on: format!("{runtime}, {}", network.provider()),
        reasons: reasons
            .iter()
            .filter_map(|(what, why)| Some(format!(" {what}: {}.", (*why)?)))
            .collect(),
    }
}
