//! The carriers that the last search for operators chose, so that the next start listens at once.

use std::{fs, path::PathBuf};

use crate::{
    journal,
    process::private,
    watch::{Candidate, CarrierFinder},
};

const FILE_NAME: &str = "carriers.json";

/// It only saves time, so a file that cannot be read or written is no error.
pub struct Remembered {
    /// Beside the default journal.
    path: Option<PathBuf>,
    carriers: Vec<Candidate>,
}

impl Remembered {
    pub fn load() -> Self {
        let path = journal::default_path().ok().map(|path| path.with_file_name(FILE_NAME));
        let text = path.as_ref().and_then(|path| fs::read(path).ok()).unwrap_or_default();
        Self { path, carriers: serde_json::from_slice(&text).unwrap_or_default() }
    }

    pub fn carriers(&self) -> Vec<Candidate> {
        self.carriers.clone()
    }

    /// Writes the file if the finder follows other carriers than it holds.
    pub fn update(&mut self, finder: &CarrierFinder) {
        let followed = finder.worth_remembering();
        let is_same =
            followed.clone().map(|it| it.carrier).eq(self.carriers.iter().map(|it| it.carrier));
        if is_same || followed.clone().next().is_none() {
            return;
        }
        self.carriers = followed.cloned().collect();
        if let Err(error) = self.write() {
            tracing::debug!(%error, "the carriers could not be remembered");
        }
    }

    fn write(&self) -> anyhow::Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        private::create_folder(&path.with_file_name(""))?;
        fs::write(path, serde_json::to_vec_pretty(&self.carriers)?)?;
        private::restrict(path);
        Ok(())
    }
}
