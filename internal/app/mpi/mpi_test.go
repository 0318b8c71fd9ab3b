package mpi

import (
	"strings"
	"testing"
)

func TestSeveralRanksAreToldFromSingleTasks(t *testing.T) {
	for settings, want := range map[string]bool{
		"":                       false,
		"OMPI_COMM_WORLD_SIZE=2": true,
		"PMI_SIZE=2":             true,
		"PMIX_RANK=3":            true,
		"PMIX_RANK=0 SLURM_STEP_NUM_TASKS=4 SLURM_NTASKS=4": true,
		"PMIX_RANK=0 SLURM_NTASKS=4":                        true,
		"PMIX_RANK=0 SLURM_STEP_NUM_TASKS=1 SLURM_NTASKS=4": false, // srun -n 1 in a larger job
		"PMIX_RANK=0 OMPI_COMM_WORLD_SIZE=1 SLURM_NTASKS=4": false, // mpirun -n 1 there
		"SLURM_NTASKS=4":                        false, // its batch script
		"SLURM_STEP_NUM_TASKS=4 SLURM_NTASKS=4": false, // srun --mpi=none
	} {
		for _, name := range strings.Fields("OMPI_COMM_WORLD_SIZE PMI_SIZE PMI_RANK PMIX_RANK SLURM_STEP_NUM_TASKS SLURM_NTASKS") {
			t.Setenv(name, "")
		}
		for setting := range strings.FieldsSeq(settings) {
			name, value, _ := strings.Cut(setting, "=")
			t.Setenv(name, value)
		}
		if launched() != want {
			t.Errorf("%q: want %v", settings, want)
		}
	}
}
