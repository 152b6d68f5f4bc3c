// The generator xoshiro256+, on single words or on vectors of them.
//
// D. Blackman and S. Vigna, "Scrambled linear pseudorandom number generators", ACM Transactions on Mathematical
// Software 47, 2021.
#pragma once

namespace exactvol {

template <class Words>
inline void next_bits(Words (&state)[4], Words& bits) {
    const Words shifted = state[1] << 17;
    bits = state[0] + state[3];
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = state[3] << 45 | state[3] >> 19;
}

}  // namespace exactvol
