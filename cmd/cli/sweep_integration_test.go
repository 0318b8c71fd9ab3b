//go:build integration && linux

package cli

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/keldysh-go/keldysh/internal/testkit"
)

// A requeued job waits for cred_expire.
const slurmConf = `ClusterName=test
SlurmctldHost=%[1]s(127.0.0.1)
SlurmctldPort=%[4]d
SlurmdPort=%[5]d
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=%[2]s
SlurmdUser=%[2]s
AuthInfo=socket=%[3]s/munge.socket,cred_expire=10
StateSaveLocation=%[3]s/state
SlurmdSpoolDir=%[3]s/spool
SlurmctldPidFile=%[3]s/slurmctld.pid
SlurmdPidFile=%[3]s/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=%[1]s NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=ALL Default=YES State=UP
`

func freePorts(t *testing.T) (ports [2]int) {
	for i := range ports {
		listener := Must(net.Listen("tcp", "127.0.0.1:0"))
		ports[i] = listener.Addr().(*net.TCPAddr).Port
		defer func() {
			if err := listener.Close(); err != nil {
				t.Error(err)
			}
		}()
	}
	return ports
}

// daemon runs a program until the test ends.
func daemon(t *testing.T, name string, args ...string) {
	cmd, log := exec.Command(filepath.Join("/usr/sbin", name), args...), &strings.Builder{}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = log, log, time.Second
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM) // it may have ended
		wait(cmd)
		if t.Failed() {
			t.Logf("%s:\n%s", name, log)
		}
	})
}

// slurm runs a command of the cluster. It also works while the test cleans up.
func slurm(t *testing.T, name string, args ...string) string {
	t.Helper()
	text, err := exec.Command(name, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v: %s", name, err, text)
	}
	return strings.TrimSpace(string(text))
}

func awaitEmptyQueue(t *testing.T) {
	await(t, "an empty queue", time.Minute, func() bool { time.Sleep(time.Second / 4); return slurm(t, "squeue", "--noheader") == "" })
}

// startSlurm sets up a cluster of one node on 127.0.0.1.
func startSlurm(t *testing.T) {
	host, _, _ := strings.Cut(Must(os.Hostname()), ".")
	if address, err := net.ResolveIPAddr("ip4", Must(os.Hostname())); err != nil || address.String() != "127.0.0.1" {
		t.Skipf("Slurm would listen on the address of %s, which is not 127.0.0.1", host)
	}
	dir, ports := t.TempDir(), freePorts(t)
	in := func(name string) string { return filepath.Join(dir, name) }
	for _, err := range []error{
		os.Chmod(filepath.Dir(dir), 0o755), os.Chmod(dir, 0o755), // munged wants its socket within everyone's reach
		os.WriteFile(in("munge.key"), []byte(rand.Text()+rand.Text()), 0o600),
		os.WriteFile(in("slurm.conf"), fmt.Appendf(nil, slurmConf, host, Must(user.Current()).Username, dir, ports[0], ports[1]), 0o644),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("SLURM_CONF", in("slurm.conf"))
	daemon(t, "munged", "--foreground", "--origin", "127.0.0.1", "--socket", in("munge.socket"),
		"--key-file", in("munge.key"), "--pid-file", in("munged.pid"), "--seed-file", in("munge.seed"))
	await(t, "munged", 10*time.Second, func() bool { _, err := os.Stat(in("munge.socket")); return err == nil })
	daemon(t, "slurmctld", "-D")
	daemon(t, "slurmd", "-D")
	await(t, "an idle node", time.Minute, func() bool {
		time.Sleep(time.Second / 4)
		return slurm(t, "sinfo", "--noheader", "--format=%t") == "idle"
	})
	t.Cleanup(func() {
		slurm(t, "scancel", "--partition=main")
		awaitEmptyQueue(t)
	})
}

// The points have no end in reach, so the speed of the machine does not matter: they are warned
// and requeued twice, cancelled, and then given an end just ahead. Slurm looks at the time limits
// every 30 s, and with this lead it warns at the first look.
func TestIntegrationSlurmRequeuesASweep(t *testing.T) {
	dir, want := filepath.Join(t.TempDir(), awkward), t.TempDir()
	startSlurm(t)
	t.Setenv("KELDYSH_TEST_MAIN", "1")
	costly := []string{"--set", "method.name=exact", "--set", "model.sites=8", "--set", "initial.beta=inf", "--set", "initial.electrons=8", "--set", "drive.value=sin(t)"}
	submit := func(end float64) string {
		keldysh(t, 0, append(scan(dir, end, costly...), "--slurm", "--sbatch", "time=1", "--sbatch", "signal=B:USR1@55", "--sbatch", `comment=\ #`+awkward))
		return slurm(t, "sbatch", "--parsable", "--chdir", dir, filepath.Join(dir, "job.sh"))
	}
	id := submit(1e4)
	if job := slurm(t, "scontrol", "show", "job", id); !strings.Contains(job, `Comment=\ #`+awkward) {
		t.Errorf("the comment was garbled:\n%s", job)
	}
	logged := func(task int, text string) int {
		log, _ := os.ReadFile(filepath.Join(dir, fmt.Sprintf("slurm-%s_%d.out", id, task))) // it may not be there yet
		return strings.Count(string(log), text)
	}
	for i, point := range bothPoints {
		await(t, "the third start of "+point, 3*time.Minute, func() bool {
			return logged(i+1, "points to run") >= 3 && strings.Contains(read(dir, point+"/summary.json"), `"running"`)
		})
	}
	slurm(t, "scancel", id)
	awaitEmptyQueue(t)
	for i := range bothPoints {
		if logged(i+1, "requeueing task") != 2 || logged(i+1, "points to run") != 3 || logged(i+1, "could not") != 0 {
			t.Error(read(dir, fmt.Sprintf("slurm-%s_%d.out", id, i+1)))
		}
	}
	end := soonAfter(t, dir)
	submit(end)
	keldysh(t, 0, scan(want, end, costly...))
	awaitEmptyQueue(t)
	keldysh(t, 0, []string{"sweep", dir, "--collect"})
	sameSweeps(t, dir, want)
}
