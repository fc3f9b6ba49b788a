//! Where a report goes. A file is replaced whole or not at all.

use super::os;
use super::worker::Worker;
use anyhow::{Context, Result, bail};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

const STDOUT_NAME: &str = "the output";
const BUFFER_SIZE: usize = 1 << 16;
const LONGEST_LINK_CHAIN: usize = 40;
/// Before the umask.
const NEW_FILE_MODE: u32 = 0o666;

pub enum Output {
    /// A device, a pipe or an inherited descriptor, which cannot be replaced.
    Stream(PathBuf, File),
    /// `target` is `path` with its links followed.
    File { path: PathBuf, target: PathBuf },
}

impl Output {
    /// Fails now, rather than after the analysis, if `path` cannot be written or is an input.
    pub fn open<'a>(
        path: Option<&Path>,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Self> {
        let Some(path) = path.filter(|&path| path != "-") else { return Self::stdout() };
        Self::open_path(path, inputs).with_context(|| format!("cannot write {}", path.display()))
    }

    fn open_path<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<Self> {
        let existing = path.metadata().ok();
        if existing.as_ref().is_some_and(|existing| existing.is_dir())
            || path.as_os_str().as_encoded_bytes().ends_with(b"/")
        {
            bail!("it is a folder");
        }
        if let Some(existing) = existing.as_ref().filter(|existing| existing.is_file()) {
            let identity = |file: &fs::Metadata| (file.dev(), file.ino());
            let mut inputs = inputs.into_iter().filter_map(|input| input.metadata().ok());
            if inputs.any(|input| identity(&input) == identity(existing)) {
                bail!("it is one of the inputs");
            }
        }
        let mut target = path.to_owned();
        for _ in 0..LONGEST_LINK_CHAIN {
            let folder = folder_of(&target).canonicalize().context("its folder is missing")?;
            if folder.starts_with("/proc") {
                let is_stdout =
                    target.ends_with("1") && folder == Path::new("/proc/self/fd").canonicalize()?;
                return if is_stdout { Self::stdout() } else { Self::stream(path) };
            }
            if let Ok(link) = target.read_link() {
                target = folder.join(link);
            } else if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
                return Self::stream(path);
            } else {
                if existing.is_some() {
                    File::options().append(true).open(&target)?;
                }
                tempfile::tempfile_in(folder)?;
                return Ok(Self::File { path: path.to_owned(), target });
            }
        }
        bail!("its links form a loop")
    }

    pub fn is_stdout(&self) -> bool {
        matches!(self, Self::Stream(name, _) if name == STDOUT_NAME)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let place = |output: &Self| match output {
            Self::Stream(path, _) => Some(path.clone()),
            Self::File { target, .. } => {
                Some(folder_of(target).canonicalize().ok()?.join(target.file_name()?))
            }
        };
        place(self) == place(other)
    }

    fn stdout() -> Result<Self> {
        let stream = io::stdout().as_fd().try_clone_to_owned()?;
        Ok(Self::Stream(STDOUT_NAME.into(), stream.into()))
    }

    fn stream(path: &Path) -> Result<Self> {
        Ok(Self::Stream(path.to_owned(), File::options().append(true).open(path)?))
    }

    pub fn write(
        &self,
        worker: &Worker,
        contents: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> Result<()> {
        self.stage(worker, contents)?.map_or(Ok(()), |finished| self.publish(finished))
    }

    /// Writes a stream at once, and a file under a temporary name.
    fn stage(
        &self,
        worker: &Worker,
        contents: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> Result<Option<TempPath>> {
        let fill = |file: &File| {
            let mut writer = BufWriter::with_capacity(BUFFER_SIZE, file);
            contents(&mut writer)?;
            writer.flush()
        };
        let (path, result) = match self {
            Self::Stream(path, stream) => {
                worker.commit(None);
                (path, fill(stream).map(|()| None))
            }
            Self::File { path, target } => (path, write_beside(target, worker, fill).map(Some)),
        };
        check_written(result, path)
    }

    fn publish(&self, finished: TempPath) -> Result<()> {
        let Self::File { path, target } = self else { return Ok(()) };
        let result = finished.persist(target).map_err(|failure| failure.error);
        result.with_context(|| format!("cannot write {}", path.display()))
    }
}

/// For the little that is printed with no worker, or beside an output.
pub fn print(write: impl FnOnce(&mut io::Stdout) -> io::Result<()>) -> Result<()> {
    let mut out = io::stdout();
    check_written(write(&mut out).and_then(|()| out.flush()), Path::new(STDOUT_NAME))
}

/// A reader that closes its pipe has had what it wanted.
fn check_written<T: Default>(result: io::Result<T>, path: &Path) -> Result<T> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(T::default()),
        _ => result.with_context(|| format!("cannot write {}", path.display())),
    }
}

/// No file is replaced until all are written. `contents` is given the index of each.
pub fn write_together<'a>(
    outputs: impl IntoIterator<Item = &'a Output>,
    worker: &Worker,
    contents: impl Fn(usize, &mut BufWriter<&File>) -> io::Result<()>,
) -> Result<()> {
    let outputs = Vec::from_iter(outputs);
    let mut staged = Vec::new();
    for (index, output) in outputs.iter().enumerate() {
        staged.extend(output.stage(worker, |out| contents(index, out))?.map(|it| (output, it)));
    }
    staged.into_iter().try_for_each(|(output, finished)| output.publish(finished))
}

fn write_beside(
    target: &Path,
    worker: &Worker,
    fill: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<TempPath> {
    let folder = folder_of(target);
    let mut names = tempfile::Builder::new();
    names.prefix(".tig-pta-");
    let mut options = File::options();
    options.write(true).mode(NEW_FILE_MODE);
    // A file with no name leaves nothing behind if we are killed. Not all file systems have them.
    let nameless = options.clone().custom_flags(libc::O_TMPFILE).open(folder);
    let finished = if let Ok(file) = nameless {
        fill(&file)?;
        let link = |name: &Path| {
            worker.commit(Some(name));
            os::link(&file, name)
        };
        names.make_in(folder, link)?.into_temp_path()
    } else {
        let file = names.make_in(folder, |name| {
            worker.commit(Some(name));
            options.create_new(true).open(name)
        })?;
        fill(file.as_file())?;
        file.into_temp_path()
    };
    if let Ok(old) = target.metadata() {
        fs::set_permissions(&finished, old.permissions())?;
    }
    Ok(finished)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|&folder| folder != "").unwrap_or(Path::new("."))
}
