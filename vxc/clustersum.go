package vxc

import (
	"cmp"
	"math/cmplx"

	"github.com/keldysh-go/keldysh/contour"
	"github.com/keldysh-go/keldysh/internal/kernel"
	"github.com/keldysh-go/keldysh/internal/manybody"
	"github.com/keldysh-go/keldysh/internal/packing"
	"github.com/keldysh-go/keldysh/propagate"
)

// clusterSum is a line whose F is the weighted sum of the clusters' own, each padded with zeros.
type clusterSum struct {
	*clusters
	branch    contour.Branch
	followers []*follower
	work      [manybody.MaxGroundSites * manybody.MaxGroundSites]complex128
}

// attach follows the clusters, which must have their states.
func (s *clusterSum) attach() {
	s.followers = nil
	for _, c := range s.list {
		change, pool := manybody.Remove, serial
		if s.branch == contour.Greater {
			change = manybody.Add
		}
		if s.branch == contour.EqualTime {
			pool = c.pool
		}
		s.followers = append(s.followers, c.follow(c.state.NewExcited(change, c.model.Sites(), pool), s.branch == contour.EqualTime))
	}
}

func (*clusterSum) auxLength() int { return 0 }

func (s *clusterSum) begin(*stage) []complex128 {
	s.attach()
	for _, f := range s.followers {
		f.excited.Set(f.state, 0)
		f.measure(lastNode)
	}
	return nil
}

func (s *clusterSum) advance(from, to float64) (err error) {
	if s.branch == contour.EqualTime {
		return s.each(func(i int, c *cluster) error {
			if err := c.advance(from, to); err != nil {
				return err
			}
			return s.followers[i].advance(from, to)
		})
	}
	for _, f := range s.followers { // the columns are the parallel tasks
		err = cmp.Or(err, f.advance(from, to))
	}
	return err
}

// addBlock adds a matrix of the given width to the diagonal block of dst at a place.
func (s *clusterSum) addBlock(dst, block []complex128, width int, at place) {
	for j := range width {
		kernel.Axpy(dst[at.first+(at.first+j)*s.n:][:width], complex(at.weight, 0), block[j*width:])
	}
}

func (s *clusterSum) product(st *stage, f, _, _, _ []complex128) {
	for _, c := range s.followers {
		c.field(s.work[:], st, c.places[0].first)
		for _, at := range c.places {
			s.addBlock(f, s.work[:], c.model.Sites(), at)
		}
	}
}

func (s *clusterSum) addHole(st *stage, hole [2][]complex128, _, _ []complex128) {
	for _, c := range s.followers {
		m := c.measured[st.node]
		for _, at := range c.places {
			for spin := range hole {
				for k := range m.Sites {
					s.addBlock(hole[spin][(at.first+k)*s.n*s.n:], m.Hole[spin][k*len(m.G):], m.Sites, at)
				}
			}
		}
	}
}

// auditHole is for one cluster that is the whole model. Its hole must fit the G and the density
// that the engine has propagated.
func (s *clusterSum) auditHole(st *stage, g []complex128) (sum, onTop float64) {
	hole := s.followers[0].measured[st.node].Hole
	for at, v := range g {
		var same, opposite complex128
		for k := range s.n {
			same, opposite = same+hole[0][at+k*len(g)], opposite+hole[1][at+k*len(g)]
		}
		if s.branch != contour.Greater {
			same += v
		}
		i := at % s.n
		sum = max(sum, cmplx.Abs(same), cmplx.Abs(opposite))
		onTop = max(onTop, cmplx.Abs(hole[0][at+i*len(g)]+st.rho[i*(s.n+1)]*v))
	}
	return sum, onTop
}

func (s *clusterSum) state() (arrays []propagate.Array) {
	for _, f := range s.followers {
		if f.equalTime {
			arrays = append(arrays, f.state.Arrays()...)
		} else {
			arrays = append(arrays, propagate.Array{Data: f.excited.Vector()})
		}
	}
	return arrays
}

func (s *clusterSum) restore(c *packing.Cursor) {
	for i := 0; i < len(s.list) && s.branch == contour.EqualTime; i++ {
		s.list[i].restore(c)
	}
	if !c.Require(true) {
		return
	}
	s.attach()
	for _, f := range s.followers {
		if !f.equalTime {
			c.Fill(f.excited.Vector())
		}
		f.measure(lastNode)
	}
}

// The rest makes the sum along the diagonal a source, but for its start.

func (s *clusterSum) column(branch contour.Branch) column {
	return &clusterSum{clusters: s.clusters, branch: branch}
}

func (s *clusterSum) correlation(st *stage, site int) (sum float64) {
	for _, c := range s.followers {
		m := c.measured[st.node]
		for _, at := range c.places {
			if i := site - at.first; i >= 0 && i < m.Sites {
				sum += at.weight * imag(m.Hole[1][i*(1+m.Sites+len(m.G))])
			}
		}
	}
	return sum
}

func (s *clusterSum) kickedSum(angles []float64) (*clusterSum, error) {
	k := &clusterSum{clusters: &clusters{problem: s.problem}}
	for _, c := range s.list {
		for _, at := range c.places {
			copied, err := c.kicked(at, angles)
			if err != nil {
				return nil, err
			}
			k.list = append(k.list, copied)
		}
	}
	k.begin(nil)
	return k, nil
}

// density is the weighted sum of the clusters' density matrices.
func (s *clusterSum) density() []complex128 {
	rho := make([]complex128, s.n*s.n)
	for _, c := range s.followers {
		for _, at := range c.places {
			s.addBlock(rho, c.measured[lastNode].G, c.model.Sites(), at)
		}
	}
	timesMinusI(rho)
	return rho
}

// companions is the number of states that the columns add to a cluster.
func (s *clusterSum) companions(c *cluster) float64 {
	return (s.lines() - 1) * float64(c.model.Sites())
}
