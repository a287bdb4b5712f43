// snarkjs ships no types. These are the parts that the benchmarks call.
declare module "snarkjs" {
  type File = string | { type: "mem"; data: Uint8Array };

  export const curves: { getCurveFromName(name: string, options?: { singleThread?: boolean }): Promise<object> };
  export const zKey: { exportVerificationKey(zkey: File): Promise<object> };
  export const groth16: {
    prove(zkey: File, witness: File): Promise<{ proof: object; publicSignals: string[] }>;
    verify(key: object, signals: string[], proof: object): Promise<boolean>;
  };
}

/** Where snarkjs keeps the curve that it has built. */
declare var curve_bn128: object | null;
