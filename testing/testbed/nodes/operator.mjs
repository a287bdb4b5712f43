// The first test account of Hardhat and Anvil.
export const OPERATOR = {
  address: "0xf39fd6e51aad88f6f4ce6ab8827279cfffb92266",
  key: "0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80",
};
