// Package clustertest runs real ClickHouse servers for tests, on loopback.
package clustertest

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

// Password is that of each user but "default", who has none and may write.
// "reader" has readonly = 2 and a profile that asks for partial answers, and
// "strict" has readonly = 1.
const Password = "correct horse"

// A Server is one process, which ends with the test.
type Server struct {
	URL string
	t   testing.TB
	cmd *exec.Cmd
}

const config = `<yandex>
	<logger><level>warning</level><log>{dir}/log</log></logger>
	<listen_host>127.0.0.1</listen_host><http_port>{http}</http_port><tcp_port>{tcp}</tcp_port>
	<path>{dir}/data/</path><tmp_path>{dir}/tmp/</tmp_path><users_config>{dir}/config.xml</users_config>
	<mark_cache_size>100000000</mark_cache_size><timezone>Asia/Kolkata</timezone>
	<remote_servers><shards>{shards}</shards><second>{second}</second></remote_servers>
	<quotas><default/></quotas>
	<profiles>
		<default>{patient}</default>
		<reader>{patient}<readonly>2</readonly><skip_unavailable_shards>1</skip_unavailable_shards>
			<empty_result_for_aggregation_by_empty_set>1</empty_result_for_aggregation_by_empty_set></reader>
		<strict><readonly>1</readonly></strict>
	</profiles>
	<users>
		<default><password/><profile>default</profile>{user}</default>
		<reader><password>{password}</password><profile>reader</profile>{user}</reader>
		<strict><password>{password}</password><profile>strict</profile>{user}</strict>
	</users>
</yandex>`

// Shards starts two of Debian's clickhouse-server as the cluster "shards". Their
// time zone is not UTC. The cluster "second" has only the second of them.
func Shards(t testing.TB) [2]*Server {
	t.Helper()
	binary, err := exec.LookPath("clickhouse-server")
	if err != nil {
		binary = "/usr/sbin/clickhouse-server" // which a user's PATH may lack
	}
	ports, shards, last := freePorts(t, 4), "", ""
	for _, tcp := range ports[2:] {
		last = "<shard><replica><host>127.0.0.1</host><port>" + tcp + "</port></replica></shard>"
		shards += last
	}
	var servers [2]*Server
	for i := range servers {
		dir := t.TempDir()
		text := strings.NewReplacer("{dir}", dir, "{http}", ports[i], "{tcp}", ports[2+i], "{shards}", shards, "{password}", Password,
			"{second}", last,
			"{patient}", "<connect_timeout_with_failover_ms>5000</connect_timeout_with_failover_ms>",
			"{user}", "<quota>default</quota><networks><ip>127.0.0.1</ip></networks>").Replace(config)
		path := filepath.Join(dir, "config.xml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		servers[i] = start(t, exec.Command(binary, "--config-file="+path), "apt-get install clickhouse-server")
		servers[i].URL = "http://127.0.0.1:" + ports[i]
		t.Cleanup(func() {
			if log, _ := os.ReadFile(filepath.Join(dir, "log")); t.Failed() {
				t.Logf("the end of shard %d's log:\n%s", i, log[max(0, len(log)-4000):])
			}
		})
	}
	for _, s := range servers {
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
			if _, err := s.Try("SELECT 1"); err == nil {
				break
			} else if time.Now().After(deadline) {
				t.Fatalf("clickhouse-server did not start: %v", err)
			}
		}
	}
	return servers
}

// Current starts today's ClickHouse, from npm's chdb, behind a small HTTP front.
func Current(t testing.TB) *Server {
	t.Helper()
	_, source, _, _ := runtime.Caller(0)
	cmd := exec.Command("node", filepath.Join(filepath.Dir(source), "..", "testdata", "serve.js"), t.TempDir())
	cmd.Stderr = os.Stderr
	out, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	s := start(t, cmd, "install Node")
	line, err := bufio.NewReader(out).ReadString('\n')
	if err != nil {
		t.Fatalf("chdb did not start; run `npm ci` in gateway/internal/clickhouse/testdata: %v", err)
	}
	s.URL = strings.TrimSpace(line)
	return s
}

func start(t testing.TB, cmd *exec.Cmd, remedy string) *Server {
	t.Helper()
	dieWithParent(cmd)
	if err := cmd.Start(); err != nil {
		t.Fatalf("%v; %s", err, remedy)
	}
	s := &Server{t: t, cmd: cmd}
	t.Cleanup(s.Stop)
	return s
}

func freePorts(t testing.TB, n int) (ports []string) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close() // only at the end, so that they differ
		_, port, _ := net.SplitHostPort(listener.Addr().String())
		ports = append(ports, port)
	}
	return ports
}

// Stop ends the process at once, as a crash would.
func (s *Server) Stop() {
	_ = s.cmd.Process.Kill() // it may have been stopped already
	_ = s.cmd.Wait()
}

// Try runs a statement as the user "default".
func (s *Server) Try(sql string) (string, error) {
	request, err := http.NewRequest(http.MethodPost, s.URL, strings.NewReader(sql))
	if err != nil {
		return "", err
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s", body)
	}
	return string(body), err
}

// Exec is Try for a statement that must succeed.
func (s *Server) Exec(sql string) string {
	s.t.Helper()
	answer, err := s.Try(sql)
	if err != nil {
		s.t.Fatalf("%.500s: %v", sql, err)
	}
	return answer
}
