package parallel

import "testing"

func TestEveryTaskRunsOnceAndWorkersAreExclusive(t *testing.T) {
	for _, threads := range []int{1, 2, 7} {
		p := New(threads)
		for tasks := range 300 {
			runs, perWorker := make([]int, tasks), make([]int, p.Threads())
			p.For(tasks, func(task, worker int) {
				runs[task]++
				perWorker[worker]++
			})
			total := 0
			for _, n := range perWorker {
				total += n
			}
			for task, n := range runs {
				if n != 1 || total != tasks {
					t.Fatalf("%d threads: task %d of %d ran %d times, %d in all", threads, task, tasks, n, total)
				}
			}
		}
	}
}
