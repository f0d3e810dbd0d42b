//! Many sites into one collector, through mosquitto on loopback. The collector is killed midway.
//!
//! `cargo bench --bench collect`, with `SITES=100` for fewer. Each site is a real `cellwarn decode`
//! with a journal of its own, on a capture of three operators. Sixteen run at a time.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    ops::Range,
    process::{Child, Command, Stdio},
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};

const PROGRAM: &str = env!("CARGO_BIN_EXE_cellwarn");
const SCENARIO: &str = r#"
seconds = 4
cell = [
    { prb = 6, pci = 1, plmn = "001-01", earfcn = 1555 },
    { prb = 6, pci = 2, plmn = "001-02", earfcn = 1575 },
    { prb = 6, pci = 3, plmn = "999-01", earfcn = 1595 },
]
warning = [
    { at = 0.5, message_id = 4370, serial = 0x4010, text = "TEST ONLY. The first warning." },
    { at = 1.5, message_id = 4371, serial = 0x4020, text = "TEST ONLY. The second warning." },
]"#;
const AT_ONCE: usize = 16;
/// For the collector to catch up once the sites have ended.
const PATIENCE: Duration = Duration::from_secs(120);

/// It is killed when dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl Process {
    fn start(program: &str, arguments: &str) -> Result<Self> {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).stdout(Stdio::null());
        Ok(Self(command.spawn().with_context(|| format!("cannot start {program}"))?))
    }

    fn peak_memory(&self) -> Result<String> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        Ok(peak.unwrap_or_default().trim().to_owned())
    }
}

/// Its output, and the time that it took.
fn run(arguments: &str) -> Result<(String, Duration)> {
    let began = Instant::now();
    let output = Command::new(PROGRAM).args(arguments.split_whitespace()).output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok((String::from_utf8(output.stdout)?, began.elapsed()))
}

fn start_broker() -> Result<(Process, String)> {
    let address = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
    let settings =
        format!("listener {} 127.0.0.1\nallow_anonymous true\nlog_dest none\n", address.port());
    fs::write("broker.conf", settings)?;
    let broker = Process::start("mosquitto", "-c broker.conf")?;
    while TcpStream::connect(address).is_err() {
        sleep(Duration::from_millis(20));
    }
    Ok((broker, format!("--mqtt mqtt://{address}")))
}

fn make_capture() -> Result<()> {
    fs::write("air.toml", SCENARIO)?;
    run("simulate air.toml --out air")?;
    run("decode air --earfcn 1555,1575,1595 --pcap air.pcapng")?;
    Ok(())
}

fn main() -> Result<()> {
    let count: usize = std::env::var("SITES").map_or(Ok(1000), |count| count.parse())?;
    let folder = tempfile::tempdir()?;
    std::env::set_current_dir(&folder)?;
    make_capture()?;
    let (_broker, mqtt) = start_broker()?;
    let start_site = |n: usize| {
        Process::start(PROGRAM, &format!("decode air.pcapng --site s{n} --journal s{n} {mqtt}"))
    };
    let run_sites = |sites: Range<usize>| -> Result<()> {
        for first in sites.clone().step_by(AT_ONCE) {
            let wave = (first..sites.end.min(first + AT_ONCE)).map(start_site);
            for mut site in wave.collect::<Result<Vec<Process>>>()? {
                ensure!(site.0.wait()?.success(), "a site failed");
            }
        }
        Ok(())
    };
    // The first third of the sites comes and goes while there is no collector, and is asked in its next run.
    run_sites(0..count / 3)?;
    let collector = Process::start(PROGRAM, &format!("collect {mqtt} --journal all"))?;
    run_sites(0..count)?;

    let journals: String = (0..count).map(|n| format!(" --journal s{n}")).collect();
    let (own, merging) = run(&format!("report --json{journals}"))?;
    let began = Instant::now();
    while run("report --json --journal all")?.0 != own {
        ensure!(began.elapsed() < PATIENCE, "the collector's report is not that of the sites");
    }
    println!("the collector's peak memory: {}", collector.peak_memory()?);
    println!("{count} sites, {} rows, the same as from their own journals", own.lines().count());
    println!("report from the {count} journals: {merging:.2?}");
    for form in ["--json", "--html page.html"] {
        let (_, time) = run(&format!("report {form} --journal all"))?;
        let ratio = merging.as_secs_f64() / time.as_secs_f64();
        println!("report {form} from the collector's: {time:.2?}, {ratio:.1} times less");
    }
    Ok(())
}
