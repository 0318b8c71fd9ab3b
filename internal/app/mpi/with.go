//go:build mpi

package mpi

/*
#cgo !mpi_custom pkg-config: mpi-c
#include <mpi.h>

static int join(int *rank, int *size) {
	int provided;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &provided);
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, size);
	return provided >= MPI_THREAD_SERIALIZED;
}

static void sum(void *v, int count) { MPI_Allreduce(MPI_IN_PLACE, v, count, MPI_C_DOUBLE_COMPLEX, MPI_SUM, MPI_COMM_WORLD); }

static void broadcast(void *v, int count) { MPI_Bcast(v, count, MPI_C_DOUBLE_COMPLEX, 0, MPI_COMM_WORLD); }

static void exchangeCounts(int *out, int *in) { MPI_Alltoall(out, 1, MPI_INT, in, 1, MPI_INT, MPI_COMM_WORLD); }

static void exchange(void *out, int *outCounts, int *outStarts, void *in, int *inCounts, int *inStarts) {
	MPI_Alltoallv(out, outCounts, outStarts, MPI_C_DOUBLE_COMPLEX, in, inCounts, inStarts, MPI_C_DOUBLE_COMPLEX, MPI_COMM_WORLD);
}
*/
import "C"

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"unsafe"
)

// The library ends all processes on an error of its own, so its calls need no checks.
type world struct {
	rank, size C.int
	out, in    []complex128
	received   [][]complex128
}

// Join returns nil if this process is alone. The main goroutine must call it, and Close.
func Join() (World, error) {
	if !launched() && os.Getenv("PMIX_RANK") == "" {
		return nil, nil
	}
	runtime.LockOSThread()
	var rank, size C.int
	if C.join(&rank, &size) == 0 {
		return nil, errors.New("the MPI library lacks MPI_THREAD_SERIALIZED")
	}
	w := &world{rank: rank, size: size, received: make([][]complex128, size)}
	if size == 1 {
		w.Close()
		return nil, nil
	}
	return w, nil
}

func (w *world) Rank() int { return int(w.rank) }
func (w *world) Size() int { return int(w.size) }
func (*world) Close()      { C.MPI_Finalize() }

func count(n int) C.int {
	if n > math.MaxInt32 {
		fmt.Fprintln(os.Stderr, "keldysh: a message between ranks exceeds 32 GB; take fewer k points or steps")
		os.Exit(1)
	}
	return C.int(n)
}

// address is never nil, nor that of another empty list.
func address(v []complex128) unsafe.Pointer {
	return unsafe.Pointer(unsafe.SliceData(slices.Grow(v, max(0, 1-len(v)))))
}

func (*world) Sum(v []complex128) { C.sum(address(v), count(len(v))) }

func (w *world) Broadcast(message []complex128) []complex128 {
	length := []complex128{complex(float64(len(message)), 0)}
	C.broadcast(address(length), 1)
	if w.rank > 0 {
		message = make([]complex128, int(real(length[0])))
	}
	C.broadcast(address(message), count(len(message)))
	return message
}

func (w *world) Exchange(messages [][]complex128) [][]complex128 {
	numbers := make([]C.int, 4*w.size)
	outCounts, outStarts, inCounts, inStarts := numbers, numbers[w.size:], numbers[2*w.size:], numbers[3*w.size:]
	w.out = w.out[:0]
	for rank, m := range messages {
		outCounts[rank], outStarts[rank], w.out = count(len(m)), count(len(w.out)), append(w.out, m...)
	}
	C.exchangeCounts(&outCounts[0], &inCounts[0])
	total := 0
	for rank := range messages {
		inStarts[rank], total = count(total), total+int(inCounts[rank])
	}
	w.in = slices.Grow(w.in[:0], total)[:total]
	C.exchange(address(w.out), &outCounts[0], &outStarts[0], address(w.in), &inCounts[0], &inStarts[0])
	for rank := range messages {
		w.received[rank] = w.in[inStarts[rank]:][:inCounts[rank]]
	}
	return w.received
}
